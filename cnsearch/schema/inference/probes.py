"""The statements with which keys and foreign keys are inferred from the data."""

from collections.abc import Sequence
from functools import cache

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.catalogue import Column, Kind, TablePath
from cnsearch.engines.dialect import Dialect, call
from cnsearch.engines.names import column_at, table_at
from cnsearch.schema.model import comparable

Side = tuple[TablePath, tuple[Column, ...]]
"""One end of a possible foreign key: a table and some of its columns."""

LONGEST_KEY = 200
"""In characters. A longer text is prose, not a key."""


def first_rows(dialect: Dialect, sides: Sequence[Side], limit: int) -> Statement:
    """The first `limit` rows of each side: the side's position, its texts, and NULL padding."""
    width = max(len(columns) for _, columns in sides)

    @cache
    def text(column: Column) -> str:
        whole = dialect.to_text(_cell(column), column)
        is_long = column.kind in (Kind.TEXT, Kind.BINARY)
        cut = call("SUBSTR", whole, exp.convert(1), exp.convert(LONGEST_KEY + 1))
        return dialect.render(cut if is_long else whole)

    padding = dialect.render(dialect.cast_to_text(exp.Null()))
    selects = []
    for number, (path, columns) in enumerate(sides):
        texts = [*map(text, columns), *[padding] * (width - len(columns))]
        cells = (exp.Alias(this=exp.Var(this=t), alias=f"c{at}") for at, t in enumerate(texts))
        select = _select(path, [exp.convert(number), *cells])
        selects.append(dialect.union_arm(dialect.render(select.limit(limit, copy=False))))
    return Statement(dialect.union_all(selects))


def row_counts(dialect: Dialect, paths: list[TablePath], limit: int) -> Statement:
    """For each table, its position in `paths` and its number of rows, counted up to `limit`."""
    selects = (
        exp.Select(expressions=[exp.convert(number), call("COUNT", exp.Star())]).from_(
            _select(path, [exp.convert(1)]).limit(limit, copy=False).subquery("s", copy=False),
            copy=False,
        )
        for number, path in enumerate(paths)
    )
    return Statement(dialect.union_all(map(dialect.render, selects)))


def duplicate_or_null(dialect: Dialect, side: Side) -> Statement:
    """Returns a row if the columns are not a key."""
    path, columns = side
    return _faults(dialect, _select(path, [exp.convert(1)]), columns)


def shared_by_different_rows(dialect: Dialect, side: Side, others: tuple[Column, ...]) -> Statement:
    """Returns a row if the columns are not a key even when equal rows count once."""
    path, columns = side
    texts = (dialect.to_text(_cell(column), column) for column in others)
    cells = [*map(_cell, columns), exp.alias_(dialect.digest(list(texts)), "cnsearch_row")]
    rows = _select(path, cells).distinct(copy=False).subquery("t", copy=False)
    return _faults(dialect, exp.select("1").from_(rows, copy=False), columns)


def _faults(dialect: Dialect, select: exp.Select, columns: tuple[Column, ...]) -> Statement:
    faults = [call("COUNT", exp.Star()) > 1, *(_cell(c).is_(exp.Null()) for c in columns)]
    select.group_by(*map(_cell, columns), copy=False).limit(1, copy=False)
    return Statement(dialect.render(select.having(exp.or_(*faults, copy=False), copy=False)))


def overlap(dialect: Dialect, child: Side, parent: Side, limit: int) -> Statement:
    """Counts the distinct values in `limit` rows of the child, and how many the parent has."""
    cells, tests = [], []
    for number, (mine, theirs) in enumerate(zip(child[1], parent[1], strict=True)):
        left, right = _cell(mine), _cell(theirs)
        if not comparable(mine, theirs):
            left, right = dialect.to_text(left, mine), dialect.to_text(right, theirs)
        cells.append(exp.alias_(left, f"c{number}", copy=False))
        tests.append(right.eq(exp.column(f"c{number}", "seen")))
    present = (exp.not_(_cell(column).is_(exp.Null())) for column in child[1])
    rows = _select(child[0], cells).where(*present, copy=False).limit(limit, copy=False)
    seen = exp.Select(expressions=[exp.Star()]).distinct().from_(rows.subquery("s"), copy=False)
    count = exp.Select(expressions=[call("COUNT", exp.Star())]).from_(exp.table_("seen"))
    found = count.join(table_at(parent[0], "t"), on=exp.and_(*tests))
    select = exp.Select(expressions=[count.subquery(), found.subquery()])
    return Statement(dialect.render(select.with_("seen", seen, copy=False)))


def _select(path: TablePath, values: list[exp.Expr]) -> exp.Select:
    return exp.Select(expressions=values).from_(table_at(path, "t"), copy=False)


def _cell(column: Column) -> exp.Expr:
    return column_at(column.name, "t")
