"""`Dialect.holds_one_of` as a function."""

from collections.abc import Iterable

from sqlglot import exp

from cnsearch.engines.dialect import Dialect, Spelling

__all__ = ["Spelling", "holds_one_of"]


def holds_one_of(dialect: Dialect, text: exp.Expr, spellings: Iterable[Spelling]) -> exp.Expr:
    return dialect.holds_one_of(text, spellings)
