"""A condition for people to read: a text holds one of some words, whatever their case."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sqlglot import exp

from cnsearch.engines.dialect import Dialect, call

_EDGES = {"postgres": r"\y", "duckdb": r"\b", "spark": r"\b"}
"""How a regular expression says "the edge of a word". Other engines have none built in."""


class Spelling(NamedTuple):
    text: str
    starts_word: bool
    """Whether every engine sees the edge of a word before it."""
    ends_word: bool


def holds_one_of(dialect: Dialect, text: exp.Expr, spellings: Iterable[Spelling]) -> exp.Expr:
    edge = _EDGES.get(dialect.name)
    if edge is None:
        return exp.or_(*(_glob(text, spelling) for spelling in spellings))
    pattern = "|".join(
        edge * starts + re.sub(r"[\\^$.|?*+()\[\]{}]|[\x00-\x1f]", _escape, word) + edge * ends
        for word, starts, ends in spellings
    )
    if dialect.name == "postgres":
        return exp.RegexpILike(this=text, expression=exp.Literal.string(pattern))
    return exp.RegexpLike(this=text, expression=exp.Literal.string(f"(?i){pattern}"))


def _escape(found: re.Match[str]) -> str:
    return f"\\{found[0]}" if found[0].isprintable() else r"\W"


def _glob(text: exp.Expr, spelling: Spelling) -> exp.Expr:
    """SQLite's `lower` changes only ASCII, and so does this."""
    blank, edge = exp.Literal.string(" "), "[^a-z0-9]"
    padded = exp.DPipe(this=exp.DPipe(this=blank, expression=text.copy()), expression=blank.copy())
    word = re.sub(r"[*?\[]", r"[\g<0>]", re.sub("[A-Z]", lambda m: m[0].lower(), spelling.text))
    word = re.sub("[\x00-\x1f]", "?", word)
    pattern = f"*{edge * spelling.starts_word}{word}{edge * spelling.ends_word}*"
    return exp.Glob(this=call("LOWER", padded), expression=exp.Literal.string(pattern))
