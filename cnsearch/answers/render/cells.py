"""A cell as styled text. A long one is cut around its matches."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from cnsearch.answers.marks import Mark
from cnsearch.schema.private import private_spans
from cnsearch.text.printable import printable

Style = Literal["plain", "faint", "table", "match"]

_MAX_CHARACTERS = 72
"""A longer cell is cut."""
_CONTEXT = 24
"""How many characters of a cut cell are kept on each side of a match."""
_MARKS_CONSIDERED = 200


class Span(NamedTuple):
    text: str
    style: Style = "plain"


def draw_text(text: str, marks: Sequence[Mark] = ()) -> Iterator[Span]:
    """
    >>> spans = draw_text("far " * 30 + "needle" + " away" * 30, [Mark(120, 126, 0)])
    >>> "".join(span.text for span in spans)
    '…far far far far far needle away away away away…'
    """
    is_long = len(text) > _MAX_CHARACTERS
    done = 0
    for start, end, _ in _best_marks(marks) if is_long else marks:
        if start >= done:
            gap = text[done:start]
            if is_long and len(gap) > (2 if done else 1) * _CONTEXT:
                gap = f"{_head(gap, _CONTEXT) if done else ''}…{gap[-_CONTEXT:].split(' ', 1)[-1]}"
            yield Span(_one_line(gap))
            yield Span(_one_line(text[start:end]), "match")
            done = end
    rest, room = text[done:], _CONTEXT if marks else _MAX_CHARACTERS
    yield Span(_one_line(f"{_head(rest, room)}…" if is_long and len(rest) > room else rest))


def withheld(text: str) -> str:
    """The text with a dot for each letter and digit."""
    return re.sub(r"\w", "•", text)


def masked(text: str, marks: Sequence[Mark] = ()) -> str:
    """The text with dots for the digits of each national id or card number that has no mark.

    >>> masked("Hers is 078-05-1120, his 219-09-9999", [Mark(25, 28, 0)])
    'Hers is •••-••-••••, his 219-09-9999'
    """
    for start, end in private_spans(text):
        if not any(mark.start < end and start < mark.end for mark in marks):
            text = text[:start] + re.sub(r"\d", "•", text[start:end]) + text[end:]
    return text


def _best_marks(marks: Sequence[Mark]) -> list[Mark]:
    """The marks of the passage with the most different words, and one for each other word."""
    some = marks[:_MARKS_CONSIDERED]
    passages = (
        [m for m in some[at:] if m.start < first.start + _MAX_CHARACTERS]
        for at, first in enumerate(some)
    )
    best = max(passages, key=lambda passage: len({mark.word for mark in passage}), default=[])
    others = {mark.word: mark for mark in reversed(marks)}
    shown = {mark.word for mark in best}
    return sorted([*best, *(mark for word, mark in others.items() if word not in shown)])


def _head(text: str, width: int) -> str:
    return text[:width].rsplit(" ", 1)[0] or text[:width]


def _one_line(text: str) -> str:
    return re.sub("  +", " ", printable(text))
