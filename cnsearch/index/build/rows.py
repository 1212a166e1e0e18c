"""Reading the keys and the searched cells of a table, for an index or a scan."""

from collections.abc import Iterator, Sequence
from itertools import chain, compress
from operator import ne
from typing import NamedTuple

from cnsearch.engines.base import RowReader
from cnsearch.engines.catalogue import AMOUNTS, Column
from cnsearch.errors import Error
from cnsearch.schema.model import Key, Table
from cnsearch.sql.narrowed import candidates
from cnsearch.sql.scans import in_key_order


class Batch(NamedTuple):
    keys: Sequence[Key]
    cells: Sequence[Sequence[str | None]]
    """One sequence for each searched column."""
    numbers: Sequence[int] = ()
    """Each row's number in the whole table, from 0. Only with `needles` and `numbered`."""


def indexed_columns(table: Table) -> tuple[Column, ...]:
    """Amounts are left out. They hardly repeat and often change, and an engine finds them soon."""
    return tuple(column for column in table.searched if column.kind not in AMOUNTS)


def read_rows(
    reader: RowReader,
    table: Table,
    needles: Sequence[str] | None = None,
    numbered: bool = False,
    with_amounts: bool = False,
) -> Iterator[Batch]:
    """Every distinct row in key order, or with `needles` only the rows that may contain one.

    The cells of amounts are None unless `with_amounts`.
    """
    read = table.searched if with_amounts else indexed_columns(table)
    width = len(table.identity)
    columns = [*table.identity, *(c for c in read if c not in table.identity)]
    searched = [columns.index(column) if column in read else None for column in table.searched]
    previous: Key | None = None
    if needles is None:
        statement = in_key_order(reader.dialect, table, columns)._replace(is_read_whole=True)
        numbered = False
    else:
        statement = candidates(reader.dialect, table, columns, needles, numbered=numbered)
    for rows in reader.stream(statement):
        flat, step = list(chain.from_iterable(rows)), len(rows[0])
        cells = [flat[at::step] for at in range(step)]
        keys = list(zip(*cells[:width], strict=True))
        is_new = list(map(ne, keys, [previous, *keys]))
        previous = keys[-1]
        if table.key and (not all(is_new) or any(None in column for column in cells[:width])):
            faulty = (key for key, new in zip(keys, is_new, strict=True) if not new or None in key)
            raise not_a_key(table, next(faulty))
        if not all(is_new):
            keys = list(compress(keys, is_new))
            cells = [list(compress(column, is_new)) for column in cells]
        if keys:
            numbers = [int(place) - 1 for place in cells[-1]] if numbered else ()
            unread = [None] * len(keys)
            yield Batch(keys, [unread if at is None else cells[at] for at in searched], numbers)


def not_a_key(table: Table, key: Key) -> Error:
    fault = "is NULL in a row" if None in key else f"is {', '.join(map(repr, key))} in two rows"
    return Error(
        f"The key of {table.name} ({', '.join(table.primary_key)}) {fault}. "
        "Give the table a primary_key in the configuration that tells its rows apart."
    )
