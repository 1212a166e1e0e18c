"""Lookups in many small tables as one join.

An engine plans each join of a statement anew, which over hundreds of small tables costs far more
than reading them. So their rows are put end to end, each with its table's number, and joined once.
"""

from collections.abc import Sequence

from sqlglot import exp

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.engines.dialect import Dialect, cast
from cnsearch.schema.model import comparable
from cnsearch.sql.expressions import Alias, all_of, equal, listed, rendered, value_list

FEWEST_POOLED = 24
MOST_ROWS = 2000
"""A table up to this size may be read in full for a few of its rows."""

Spelled = tuple[Column | None, ...]
"""For each result column, its type if the pool holds it as it is, and None if as text."""


def can_pool(dialect: Dialect, columns: Sequence[Column], origins: Sequence[Column]) -> bool:
    """A text would lose its column's collation in a union."""
    return bool(columns) and all(
        column.kind in (Kind.INTEGER, Kind.UUID)
        and comparable(column, origin)
        and all(map(dialect.reads_back, (column, origin)))
        for column, origin in zip(columns, origins, strict=True)
    )


def spelled_later(selected: Sequence[Sequence[Column]], width: int) -> Spelled:
    """Where all the tables select integers of one type, they become text once, after the join."""
    later: list[Column | None] = [None] * width
    for at, columns in enumerate(zip(*selected, strict=False)):
        if {(column.kind, column.type) for column in columns} == {(Kind.INTEGER, columns[0].type)}:
            later[at] = Column("", Kind.INTEGER, columns[0].type)
    return tuple(later)


def pooled_rows(
    row: Alias,
    number: exp.Expr,
    columns: Sequence[Column],
    selected: Sequence[Column],
    later: Spelled,
) -> exp.Select:
    """One table's share of the pool, still without its FROM."""
    cells = [row.column(c) if later[at] else row.text(c) for at, c in enumerate(selected)]
    cells += [row.dialect.cast_to_text(exp.Null()) for _ in later[len(cells) :]]
    named = {f"c{at}": row.column(column) for at, column in enumerate(columns)}
    named |= {f"s{at}": cell for at, cell in enumerate(cells)} | {"part": number}
    return exp.Select(expressions=[exp.alias_(e, name, copy=False) for name, e in named.items()])


def pooled_join(
    dialect: Dialect, pool: str, origins: Sequence[Column], later: Spelled, first_parameter: int
) -> str:
    """Its parameters are an array for each origin, the tables' numbers, and the values' numbers."""
    count = len(origins)
    *texts, numbers = (dialect.parameter(str(first_parameter + at)) for at in range(count + 2))
    conditions = [
        equal(exp.column(f"c{at}", "t"), dialect.from_text(listed(at), origin))
        for at, origin in enumerate(origins)
    ]
    conditions.append(equal(exp.column("part", "t"), cast(listed(count), dialect.integer_type)))
    number = cast(exp.column("n", "v"), dialect.integer_type)
    cells = [
        dialect.to_text(exp.column(f"s{at}", "t"), column) if column else exp.column(f"s{at}", "t")
        for at, column in enumerate(later)
    ]
    # With no limit, SQLite would move the join into each part again.
    whole = exp.select("*").from_(rendered(pool, "parts"), copy=False).limit(2**62, copy=False)
    select = (
        exp.select(number, *cells)
        .from_(value_list(dialect, texts, numbers), copy=False)
        .join(whole.subquery("t", copy=False), on=all_of(conditions), copy=False)
    )
    return dialect.render(select)
