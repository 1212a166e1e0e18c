"""Semijoins of tables with lists of values, any number of them in one statement.

This is the one kind of statement that `auto` needs. It finds rows by key, follows a foreign key in
either direction, and fetches the answers' values. The engine compares the values, so its own rules
for types, padding and collation decide what joins.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple, cast

from cnsearch.engines.base import Rows, Session
from cnsearch.engines.catalogue import Column
from cnsearch.engines.dialect import Dialect
from cnsearch.schema.model import Key, Step, Table
from cnsearch.sql.filtered import filter_for
from cnsearch.sql.lookup_writer import Lookup, LookupWriter, Requests, Values, picker

__all__ = ["Found", "Lookup", "Lookups", "Values", "picker"]


class Found(NamedTuple):
    """The rows of one lookup."""

    rows: Rows
    """Each has the selected texts from position 1 on, and then maybe some padding."""
    positions: list[int]
    """For each row, where the value that found it is among those asked for."""
    is_cut_off: bool
    """It reached its limit."""


class Lookups:
    """Makes each lookup of a schema once, so that requests for it merge and its SQL is reused."""

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect
        self.statement = LookupWriter(dialect).statement
        self._made: dict[object, Lookup] = {}
        self._by_step: dict[Step, Lookup] = {}
        self._whole: dict[Table, Lookup] = {}

    def along(self, step: Step) -> Lookup:
        """Takes the values of `step.source_columns`, and gives the fields of the rows joined."""
        if step not in self._by_step:
            self._by_step[step] = self.selecting(step, step.target.fields)
        return self._by_step[step]

    def selecting(self, step: Step, selected: tuple[Column, ...]) -> Lookup:
        """Like `along`, but it gives those columns."""
        return self._get(step.target, step.target_columns, step.source_columns, selected)

    def of_fields(self, table: Table) -> Lookup:
        """Takes keys of a table that has them."""
        return self._get(table, table.key, table.key, table.fields)

    def by_key(
        self, table: Table, keys: Sequence[Key], selected: tuple[Column, ...]
    ) -> dict[Lookup, list[Values]]:
        """The requests that find these rows.

        NULL equals nothing, so the rows of a table with no key are found by their other fields.
        That may find more rows than were asked for.
        """
        if table.key:
            return {self._get(table, table.key, table.key, selected): list(keys)}
        groups: dict[tuple[bool, ...], list[Values]] = {}
        for key in keys:
            present = tuple(text is not None for text in key)
            groups.setdefault(present, []).append(tuple(text for text in key if text is not None))
        requests = {}
        for present, values in groups.items():
            columns = tuple(c for c, there in zip(table.identity, present, strict=True) if there)
            requests[self._get(table, columns, columns, selected)] = values
        return requests

    def whole_rows(self, table: Table, keys: Sequence[Key]) -> dict[Lookup, list[Values]]:
        """`by_key`, for the identity and every column that is shown."""
        if lookup := self._whole.get(table):
            return {lookup: list(keys)}
        requests = self.by_key(table, keys, tuple(dict.fromkeys(table.identity + table.columns)))
        if table.key:
            [self._whole[table]] = requests
        return requests

    def fetch(
        self,
        session: Session,
        requests: Requests,
        limits: Mapping[Lookup, int] = {},
        sizes: Mapping[Table, int] = {},
    ) -> dict[Lookup, Found]:
        """A lookup that has a limit returns at most that many rows, unless its table is small.

        `sizes` has the rows of tables, and makes for a quicker statement. With it, the values must
        be spelled as the engine spells them.
        """
        if not requests:
            return {}
        statement, filters = self.statement(requests, limits, sizes)
        results: dict[Lookup, Rows] = {lookup: [] for lookup in requests}
        owners = [*results.values()]
        for rows, values in zip(results.values(), requests.values(), strict=True):
            owners += [rows] * len(values)
        for row in session.fetch(statement):
            owners[row[0]].append(row)
        found, first = {}, len(requests)
        for lookup, rows in results.items():
            values, is_cut_off = requests[lookup], len(rows) == limits.get(lookup)
            if lookup not in filters:
                positions = [row[0] - first for row in rows]
            elif None in (
                told := [*map(dict(zip(values, count())).get, map(lookup.value_of, rows))]
            ):
                rows = [row for row, at in zip(rows, told, strict=True) if at is not None]
                positions = [at for at in told if at is not None]
            else:
                positions = cast("list[int]", told)
            found[lookup] = Found(rows, positions, is_cut_off)
            first += len(values)
        return found

    def cells(
        self, session: Session, requests: Requests, sizes: Mapping[Table, int] = {}
    ) -> Iterator[tuple[Table, dict[Column, str | None]]]:
        """Each row that `fetch` finds, with its texts by column."""
        for lookup, found in self.fetch(session, requests, sizes=sizes).items():
            for row in found.rows:
                yield lookup.table, dict(zip(lookup.selected, row[1:], strict=False))

    def _get(
        self,
        table: Table,
        columns: tuple[Column, ...],
        origins: tuple[Column, ...],
        selected: tuple[Column, ...],
    ) -> Lookup:
        signature = (table, columns, tuple([(o.type, o.collation) for o in origins]), selected)
        if (lookup := self._made.get(signature)) is None:
            is_told = {*columns} <= {*selected}
            test = filter_for(self._dialect, table, columns, origins) if is_told else None
            lookup = Lookup(table, columns, origins, selected, test, self._scan(table, columns))
            lookup = self._made.setdefault(signature, lookup)
        return lookup

    def _scan(self, table: Table, columns: tuple[Column, ...]) -> float:
        names = tuple(column.name for column in columns)
        is_scanned = self._dialect.has_no_indexes or table.lacks_index_on(names)
        return is_scanned / self._dialect.scanned_a_row
