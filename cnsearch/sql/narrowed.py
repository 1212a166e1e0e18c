"""Statements for a scan: the rows that may hold a word or an amount, and a count of rows."""

from collections.abc import Iterable, Sequence
from itertools import product

from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect, call, concatenated
from cnsearch.schema.model import Table
from cnsearch.sql.expressions import Alias, ListParameters, any_of_many, listed, value_list
from cnsearch.sql.scans import key_order

_TOLERANCE = 2e-7
"""The most by which a float of four bytes differs from its text, as a share of it."""


def candidates(
    dialect: Dialect,
    table: Table,
    columns: Sequence[Column],
    needles: Sequence[str],
    *,
    numbered: bool,
) -> Statement:
    """As `in_key_order`, for the rows in which a searched cell may hold one of the needles.

    If `numbered`, each row ends in its position among all the table's rows, from 1, as text.
    """
    row, parameters = Alias(dialect, table, "t"), ListParameters(dialect)
    texts = [exp.alias_(text, f"c{at}") for at, text in enumerate(row.texts(columns))]
    order = key_order(row)
    place = exp.Window(this=call("ROW_NUMBER"), order=exp.Order(expressions=order), over="OVER")
    sorts = [place] if numbered else [each.this for each in order]
    inner = exp.select(*texts, *(exp.alias_(each, f"s{at}") for at, each in enumerate(sorts)))
    cells = {column: exp.column(f"c{at}", "r") for at, column in enumerate(columns)}
    select = exp.select(*cells.values()).from_(inner.from_(row.source()).subquery("r"))
    if numbered:
        select.select(dialect.cast_to_text(exp.column("s0", "r")), copy=False)
    if needles:
        arrays = [parameters.add([needle]) for needle in needles]
        select.join(value_list(dialect, arrays), join_type="CROSS", copy=False)
    searched = [
        call("COALESCE", cells[c].copy(), exp.convert("")) for c in table.searched if c in cells
    ] or [exp.convert("")]
    wanted = list(map(listed, range(len(needles))))
    select.where(dialect.may_hold(concatenated(searched), wanted), copy=False)
    for at in range(len(sorts)):
        sort = exp.Ordered(this=exp.column(f"s{at}", "r"), nulls_first=not table.key)
        select.order_by(sort, copy=False)
    return parameters.statement(select)


def near_amounts(
    dialect: Dialect, table: Table, columns: Sequence[Column], amounts: Iterable[float]
) -> Statement:
    """The key and `columns` of the rows in which one of those is about an amount, or minus it.

    The bounds are literals, with which an engine can use an index or skip parts of a file.
    """
    row = Alias(dialect, table, "t")
    tests = []
    for amount, sign, column in product(amounts, (1, -1), columns):
        middle, margin = sign * amount, amount * _TOLERANCE
        low, high = (exp.Literal.number(f"{end:.9e}") for end in (middle - margin, middle + margin))
        tests.append(row.column(column).between(low, high))
    select = exp.select(*row.texts([*table.identity, *columns])).from_(row.source(), copy=False)
    return Statement(dialect.render(select.where(any_of_many(tests), copy=False)))


def count_distinct(dialect: Dialect, table: Table) -> Statement:
    row = Alias(dialect, table, "t")
    texts = (dialect.by_code_point(text) for text in row.texts(table.identity))
    fields = [exp.alias_(text, f"c{at}") for at, text in enumerate(texts)]
    rows = exp.select(*fields).distinct().from_(row.source()).subquery("r")
    return Statement(dialect.render(exp.select(call("COUNT", exp.Star())).from_(rows)))
