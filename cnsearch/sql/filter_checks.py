"""Statements that ask what a filter passes, before it is chosen or trusted."""

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect, call, only_if
from cnsearch.schema.model import Table
from cnsearch.sql.expressions import Alias
from cnsearch.sql.joins import restricted
from cnsearch.sql.row_filters import RowFilter, filter_conditions
from cnsearch.sql.values import Parameters

_SIGNS_OF_MARKUP = "<{[+#@"
"""With one of these, or a character outside ASCII, a pattern may see a word where there is none."""


def distinct_texts(dialect: Dialect, table: Table, column: Column) -> Statement:
    row = Alias(dialect, table, "t")
    select = exp.Select(expressions=[row.text(column)]).distinct(copy=False)
    return Statement(dialect.render(select.from_(row.source(), copy=False)))


def count_passing(
    dialect: Dialect, table: Table, test: RowFilter, irregular: Column | None = None
) -> Statement:
    """The number of rows, and then of those whose cell in `irregular` is more than plain words."""
    row = Alias(dialect, table, "t")
    counts = [call("COUNT", exp.Star())]
    if irregular:
        counts.append(call("COUNT", only_if(_is_irregular(row, irregular), exp.convert(1))))
    return _passing(row, exp.Select(expressions=counts), test)


def keys_passing(
    dialect: Dialect, table: Table, test: RowFilter, irregular: Column | None = None
) -> Statement:
    """With `irregular`, only of the rows whose cell in that column is more than plain words."""
    row = Alias(dialect, table, "t")
    select = exp.Select(expressions=row.texts(table.identity))
    return _passing(
        row, restricted(select, [_is_irregular(row, irregular)] if irregular else []), test
    )


def _passing(row: Alias, select: exp.Select, test: RowFilter) -> Statement:
    values = Parameters(row.dialect)
    select.from_(row.source(), copy=False)
    return values.statement(restricted(select, filter_conditions(row, test, values)))


def _is_irregular(row: Alias, column: Column) -> exp.Expr:
    return row.dialect.may_hold(row.text(column), list(map(exp.convert, _SIGNS_OF_MARKUP)))
