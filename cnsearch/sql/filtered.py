"""A lookup in a small table as a filter, for an engine that plans a join slowly."""

from collections.abc import Sequence
from functools import reduce

from sqlglot import exp

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.engines.dialect import Dialect, cast
from cnsearch.sql.expressions import Alias

MOST_COMPARISONS = 100_000
"""A filter compares each row with each value."""

SEPARATOR = "\x1f"
"""Between the parts of a composite value. One that holds it is looked up by a join."""


def can_filter(dialect: Dialect, columns: Sequence[Column], origins: Sequence[Column]) -> bool:
    """A filter finds one value for a row, so values that differ as text must not be equal."""
    pairs = list(zip(columns, origins, strict=True))
    are_plain = all(c.is_plain and origin.is_plain and c.kind is origin.kind for c, origin in pairs)
    return dialect.list_functions is not None and bool(pairs) and are_plain


def filtered(
    row: Alias, columns: Sequence[Column], origins: Sequence[Column], values: exp.Expr
) -> tuple[exp.Expr, exp.Expr]:
    """The position of the row's value among `values`, from 1, and whether it is among them."""
    assert row.dialect.list_functions
    if len(columns) > 1:
        first, *others = row.texts(columns)
        parts = [part for text in others for part in (exp.convert(SEPARATOR), text)]
        value = reduce(lambda left, right: exp.DPipe(this=left, expression=right), parts, first)
    else:
        value = row.column(columns[0])
        values = values if origins[0].kind is Kind.TEXT else cast(values, f"{origins[0].type}[]")
    position, contains = (
        exp.Anonymous(this=name, expressions=[values.copy(), value.copy()])
        for name in row.dialect.list_functions
    )
    return position, contains
