"""A lookup in a small table as a filter, for an engine that plans a join slowly.

The filter does not say which value found a row, and may let through a row whose parts only run
together alike. Both are settled afterwards, by the row's own texts.
"""

from collections.abc import Sequence

from sqlglot import exp

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.engines.dialect import Dialect, cast
from cnsearch.sql.expressions import Alias

MOST_COMPARISONS = 100_000
"""A filter compares each row with each value."""

SEPARATOR = "\x1f"
"""Between the parts of a composite value."""


def can_filter(dialect: Dialect, columns: Sequence[Column], origins: Sequence[Column]) -> bool:
    """Values that differ as text must not be equal."""
    pairs = list(zip(columns, origins, strict=True))
    are_plain = all(c.is_plain and origin.is_plain and c.kind is origin.kind for c, origin in pairs)
    return dialect.list_contains is not None and bool(pairs) and are_plain


def filtered(
    row: Alias, columns: Sequence[Column], origins: Sequence[Column], values: exp.Expr
) -> exp.Expr:
    """The row's value is among `values`."""
    value = row.column(columns[0])
    if len(columns) > 1:
        parts = [exp.convert(SEPARATOR), *map(row.column, columns)]
        value = exp.Anonymous(this="CONCAT_WS", expressions=parts)
    elif origins[0].kind is not Kind.TEXT:
        values = cast(values, f"{origins[0].type}[]")
    return exp.Anonymous(this=row.dialect.list_contains, expressions=[values, value])
