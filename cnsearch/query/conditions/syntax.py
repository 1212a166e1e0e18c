"""Conditions as they are written, before their names and values mean anything."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, cast

Operator = Literal[":", "=", "!=", "<", "<=", ">", ">="]

CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
"""Characters that count as spaces in a query."""
NAME = r"[^\W\d][\w.]*+"
_QUOTED = r'["“„][^"“”„]*+["“”]'
_SIGN = "<=|>=|!=|<>|==|[<>=≤≥≠]"
_SIGNS = {"<>": "!=", "≠": "!=", "==": "=", "≤": "<=", "≥": ">="}
_TIME_AFTER_A_DATE = r"(?<=[0-9]{4}-[0-9]{2}-[0-9]{2}) (?=[0-9]{2}:[0-9]{2})"
_ITEM = rf"(?:{_QUOTED}|(?:[^\s,]|{_TIME_AFTER_A_DATE})++)"
_PIECE = re.compile(
    rf"(?P<minus>-)?(?P<name>{NAME})(?:(?P<sign>:?(?:{_SIGN})|:)| +(?P<spaced>{_SIGN}) +)"
    rf"(?![<>=:/])(?P<values>{_ITEM}(?:,{_ITEM})*+)[,*]?(?!\S)"
    rf"|-?(?:{NAME}:)?{_QUOTED}\*?|\S++"
)


class Value(NamedTuple):
    text: str
    is_quoted: bool = False
    """A quoted "null" is a text, and not NULL."""


@dataclass(frozen=True)
class Words:
    """A piece of a query that is no condition: a word or a phrase, with its minus or star."""

    text: str
    start: int
    end: int

    @property
    def is_or(self) -> bool:
        return self.text.lower() == "or"


@dataclass(frozen=True)
class Written:
    """A piece that has the shape of a condition. With a colon, it may yet be a word in a column."""

    text: str
    start: int
    end: int
    name: str
    operator: Operator
    values: tuple[Value, ...]
    """Those between commas."""
    is_negated: bool = False
    """Whether a minus stands before it."""

    @property
    def is_has(self) -> bool:
        """Whether it is `has:table`. The tables' names are then its values."""
        return self.operator == ":" and self.name.lower() == "has"


def pieces(text: str) -> list[Words | Written]:
    """A query, split at its spaces. A phrase or a condition stays whole.

    >>> [piece.text for piece in pieces('"a b" price < 10 or -genre="hard rock",pop c')]
    ['"a b"', 'price < 10', 'or', '-genre="hard rock",pop', 'c']
    >>> written, = pieces("-size<>1,2")
    >>> written.is_negated, written.name, written.operator, [each.text for each in written.values]
    (True, 'size', '!=', ['1', '2'])
    """
    return [
        _written(found) if found["name"] else Words(found[0], *found.span())
        for found in _PIECE.finditer(CONTROL.sub(" ", text))
    ]


def _written(found: re.Match[str]) -> Written:
    sign = (found["sign"] or found["spaced"]).removeprefix(":") or ":"
    listed = found["values"]
    items = re.findall(_ITEM, listed.rstrip("?;") or listed)
    values = tuple(
        Value(item[1:-1], is_quoted=True) if re.fullmatch(_QUOTED, item) else Value(item)
        for item in items
    )
    operator = cast("Operator", _SIGNS.get(sign, sign))
    return Written(found[0], *found.span(), found["name"], operator, values, bool(found["minus"]))
