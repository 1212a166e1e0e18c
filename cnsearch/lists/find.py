"""One `find`: interpret the query, read a page of the rows, and count them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice

from cnsearch.algorithms.options import Options
from cnsearch.answers.model import Row
from cnsearch.answers.row_list import RowList
from cnsearch.errors import Error, LimitReached, Lost, SearchWarning, restarting
from cnsearch.interpret.interpreter import interpret
from cnsearch.interpret.model import Interpretation
from cnsearch.interpret.tables import table_called
from cnsearch.lists import columns as list_columns
from cnsearch.lists.columns import ListColumn, check_comparable, check_single, find_column
from cnsearch.lists.facets import best_facets, count_facet
from cnsearch.lists.reading import heading, read_rows
from cnsearch.lists.request import AUTO, ListRequest, listed
from cnsearch.lists.statements import ListStatements, Order
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Table
from cnsearch.search.warnings import about_snapshot
from cnsearch.source.open_source import OpenSource
from cnsearch.source.prepared import PreparedSchema
from cnsearch.source.snapshot import Snapshot

Export = Callable[[RowList, Iterator[Row]], None]
"""Takes a list that has no rows or total yet, and then its rows one at a time."""


def run_find(source: OpenSource, request: ListRequest, export: Export | None = None) -> RowList:
    """With `export`, the rows go to that as they are read, and the list keeps none."""
    deadline = Deadline(Options(timeout=request.timeout).timeout)
    return restarting(lambda: _Attempt(source, request, export).run(deadline))


class _Attempt:
    """The list grows as it is read, so that a limit leaves all that there is so far."""

    def __init__(self, source: OpenSource, request: ListRequest, export: Export | None) -> None:
        self._source = source
        self._request = request
        self._export = export
        self._rows: list[Row] = []
        self._count = 0
        """How many rows have been read, whether they were kept or exported."""
        self._list: RowList | None = None

    def run(self, deadline: Deadline) -> RowList:
        try:
            with self._source.snapshot(deadline) as snapshot:
                self._list = self._read(snapshot)
        except LimitReached as limit:
            so_far = self._before_reading() if self._list is None else self._list
            return replace(so_far, complete=False, warnings=[*so_far.warnings, limit.warning])
        except Lost as lost:
            if self._export and self._list is not None:
                raise Error(f"The rows so far cannot be trusted. {lost}") from None
            raise
        return self._list

    def _read(self, snapshot: Snapshot) -> RowList:
        request, prepared = self._request, snapshot.prepared
        table = self._table(snapshot)
        columns, order = self._columns(prepared, table), self._order(prepared, table)
        named = [] if request.facets == AUTO else listed(request.facets)
        facets = [check_comparable(find_column(prepared, table, n), "count") for n in named]
        interpretation, others, warnings = self._interpret(snapshot, table)
        statements = ListStatements(snapshot.dialect, interpretation, columns, order)
        self._list = rows = replace(
            self._unread(table, columns),
            label=interpretation.label,
            sql=statements.to_paste(),
            warnings=[*about_snapshot(snapshot), *warnings],
            _find_others=partial(_others, self._source, request, others) if others else list,
        )
        self._read_rows(snapshot, statements, rows)
        self._list = rows = replace(rows, total=self._total(snapshot, statements))
        for column in best_facets(snapshot, interpretation) if request.facets == AUTO else facets:
            rows.facets[column.name] = count_facet(snapshot, interpretation, column)
        rows.warnings.extend(snapshot.warnings)
        return replace(rows, complete=not snapshot.schema.locked)

    def _table(self, snapshot: Snapshot) -> Table:
        name = table_called(self._source.prepared, self._request.table).name
        if name in snapshot.schema.locked:
            raise LimitReached(f"Another client holds a lock on {name}. Try again later.")
        return snapshot.schema.tables[name]

    def _before_reading(self) -> RowList:
        """For a limit that came before the query was interpreted, from the schema alone."""
        prepared = self._source.prepared
        table = table_called(prepared, self._request.table)
        return self._unread(table, self._columns(prepared, table))

    def _unread(self, table: Table, columns: Sequence[ListColumn]) -> RowList:
        is_chosen = self._request.columns not in (None, AUTO)
        headings = [heading(c, is_asked_for=is_chosen) for c in columns]
        return RowList(table.name, table.name, "", None, False, [], self._rows, headings)

    def _columns(self, prepared: PreparedSchema, table: Table) -> list[ListColumn]:
        if (names := self._request.columns) is None:
            return list_columns.own_columns(table)
        if names == AUTO:
            return list_columns.with_names(prepared.schema, table)
        return [check_single(find_column(prepared, table, name), table) for name in listed(names)]

    def _order(self, prepared: PreparedSchema, table: Table) -> list[Order]:
        order = []
        for name in listed(self._request.order_by):
            column = check_single(find_column(prepared, table, name.removeprefix("-")), table)
            order.append(Order(check_comparable(column, "be sorted by"), name.startswith("-")))
        return order

    def _interpret(
        self, snapshot: Snapshot, table: Table
    ) -> tuple[Interpretation, int, Sequence[SearchWarning]]:
        """The interpretation that is asked for, how many others the list offers, and warnings."""
        request = self._request
        found = interpret(snapshot, table, request.query, prefix=request.prefix)
        if not (number := request.interpretation):
            return found.best, found.other_count, found.warnings
        if (other := next(islice(found.others, number - 1, None), None)) is None:
            raise Error(f"The query has {found.other_count} other interpretations, not {number}.")
        return other, 0, found.warnings

    def _read_rows(self, snapshot: Snapshot, statements: ListStatements, unread: RowList) -> None:
        request = self._request
        if request.limit == 0 and not self._export:
            return
        if self._export and request.limit is None and not (request.offset or statements.order):
            is_short = _counted_by_engine(snapshot, statements) <= TUNING.sorted_export_rows
            statements = replace(statements, is_sorted=is_short)
        with closing(read_rows(snapshot, statements, request.limit, request.offset)) as rows:
            if self._export:
                self._export(unread, self._counted(rows))
                return
            for row in self._counted(rows):
                if len(self._rows) == TUNING.max_rows_read:
                    raise LimitReached(
                        f"Only the first {len(self._rows):,} rows are listed. "
                        "Ask for pages, or export them with `cnsearch find --format csv`."
                    )
                self._rows.append(row)

    def _counted(self, rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            self._count += 1
            yield row

    def _total(self, snapshot: Snapshot, statements: ListStatements) -> int:
        """The engine counts only if the page does not show where the list ends."""
        limit, offset = self._request.limit, self._request.offset
        if self._count != limit and (self._count or not offset):
            return offset + self._count
        return _counted_by_engine(snapshot, statements)


def _counted_by_engine(snapshot: Snapshot, statements: ListStatements) -> int:
    [[total]] = snapshot.fetch(statements.total())
    return int(total)


def _others(source: OpenSource, request: ListRequest, count: int) -> list[RowList]:
    numbers = range(1, count + 1)
    return [run_find(source, replace(request, interpretation=number)) for number in numbers]
