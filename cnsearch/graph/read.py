"""Reading rows and joins in bulk.

The engine numbers each table's rows in key order, as the index does, and joins the numbered rows,
so its own rules decide what joins. The engine packs thousands of rows into each text that it
returns, and Arrow splits the texts, so no row ever becomes a Python object.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from cnsearch.engines.base import Statement
from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import call
from cnsearch.graph.jit import Array
from cnsearch.graph.keys import BLOCK_ROWS, ESCAPES, FIELD, NULL, ROW
from cnsearch.schema.model import Step, Table
from cnsearch.source.snapshot import RowSnapshot
from cnsearch.sql.expressions import Alias
from cnsearch.sql.scans import key_order

_PACKED_ROWS = 32 * BLOCK_ROWS
_NUMBER, _KEY = "cnsearch_number", "cnsearch_key"


def read_keys(snapshot: RowSnapshot, table: Table) -> Iterator[tuple[int, pa.Array]]:
    """Runs of a table's encoded keys, each with the number of its first row, in any order."""
    row = Alias(snapshot.dialect, table, "t")
    key = _joined([_field(row, column) for column in table.identity])
    rows = _numbered(row, [exp.alias_(key, _KEY, copy=False)])
    line = [row.dialect.cast_to_text(_number(row)), exp.column(_KEY, table=row.name)]
    for lines in _unpacked(snapshot, _packed(line, row).from_(rows, copy=False)):
        parts = pc.split_pattern(lines, FIELD, max_splits=1)
        numbers = pc.list_element(parts, 0).cast(pa.int64()).to_numpy()
        # Equal rows of a table with no key have one number.
        numbers, places = np.unique(numbers, return_index=True)
        yield int(numbers[0]), pc.list_element(parts, 1).take(places)


def read_references(snapshot: RowSnapshot, step: Step) -> Iterator[Array]:
    """Batches of pairs of row numbers: a referring row, and the row that it refers to."""
    child = Alias(snapshot.dialect, step.source, "c")
    parent = Alias(snapshot.dialect, step.target, "p")
    children = _numbered(child, child.stored(step.source_columns))
    parents = _numbered(parent, parent.stored(step.target_columns))
    if step.foreign_key.is_list:
        [ids] = step.source_columns
        children = child.with_each_id(exp.select(_number(child)).from_(children, copy=False), ids)
        on = parent.is_each_id(step.foreign_key, child)
    else:
        on = parent.joins(step, child)
    select = _packed([row.dialect.cast_to_text(_number(row)) for row in (child, parent)], child)
    select.from_(children, copy=False).join(parents, on=on, copy=False)
    for lines in _unpacked(snapshot, select):
        yield pc.split_pattern(lines, FIELD).flatten().cast(pa.int32()).to_numpy().reshape(-1, 2)


def _numbered(row: Alias, selected: Sequence[exp.Expr]) -> exp.Subquery:
    """The table with each row's number in key order, from 0, beside the `selected` columns."""
    order = exp.Order(expressions=key_order(row))
    rank = exp.Window(this=call("DENSE_RANK"), order=order, over="OVER")
    number = exp.alias_(exp.Sub(this=rank, expression=exp.convert(1)), _NUMBER, copy=False)
    select = exp.Select(expressions=[number, *selected]).from_(row.source(), copy=False)
    return select.subquery(row.name, copy=False)


def _number(row: Alias) -> exp.Expr:
    return exp.column(_NUMBER, table=row.name)


def _field(row: Alias, column: Column) -> exp.Expr:
    text = row.text(column)
    for character, escape in ESCAPES.items():
        text = call("REPLACE", text, exp.convert(character), exp.convert(escape))
    return call("COALESCE", text, exp.convert(NULL))


def _joined(texts: Sequence[exp.Expr]) -> exp.Expr:
    def join(left: exp.Expr, right: exp.Expr) -> exp.Expr:
        return exp.DPipe(this=exp.DPipe(this=left, expression=exp.convert(FIELD)), expression=right)

    return reduce(join, texts)


def _packed(fields: Sequence[exp.Expr], row: Alias) -> exp.Select:
    """Selects one text for each run of `_PACKED_ROWS` row numbers, with the fields of its rows."""
    lines = exp.GroupConcat(this=_joined(fields), separator=exp.convert(ROW))
    run = _number(row) - _number(row) % _PACKED_ROWS
    return exp.Select(expressions=[lines]).group_by(run, copy=False)


def _unpacked(snapshot: RowSnapshot, select: exp.Select) -> Iterator[pa.Array]:
    for rows in snapshot.stream(Statement(snapshot.dialect.render(select))):
        for (text,) in rows:
            yield pc.split_pattern(pa.array([text], pa.large_string()), ROW).flatten()
