"""The statistics of tables in a cluster, kept for as long as a table's checksum is the same."""

import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from typing import Any

from cnsearch.algorithms.cluster.batches import Batches, batch_of, by_table
from cnsearch.algorithms.cluster.relations import Relations
from cnsearch.engines.catalogue import Kind
from cnsearch.engines.spark.engine import ClusterSession, Frame
from cnsearch.index.build.inverter import ColumnStatistics, TableStatistics
from cnsearch.index.build.measure import Measure
from cnsearch.index.build.rows import not_a_key
from cnsearch.matching.scan import LazyStatistics
from cnsearch.schema.model import Schema, Table

_ROWS_A_PARTITION = 500_000


@dataclass
class TableFacts:
    checksum: tuple[int, str]
    rows: int
    columns: list[ColumnStatistics] | None = None


class Census:
    """The row counts, checksums and column statistics of all tables, for one search."""

    def __init__(
        self, session: ClusterSession, schema: Schema, known: Mapping[Table, TableFacts]
    ) -> None:
        """Scans every table once, and proves the keys of the tables that differ from `known`."""
        self._session = session
        self.relations = Relations(session, schema)
        self._tables = list(schema)
        read = {table.path: [*table.key, *table.joined, *table.searched] for table in schema}
        read |= {table.path: [*table.columns, *table.joined] for table in schema if not table.key}
        for table in schema:
            read[table.path] += table.hints.where_columns
        sums = session.census(read)
        self._partitions = 1 + sum(rows for rows, _ in sums.values()) // _ROWS_A_PARTITION
        same = {t: known[t] for t in schema if t in known and known[t].checksum == sums[t.path]}
        rows = self._distinct_rows([t for t in schema if t not in same and (t.key or t.searched)])
        self.facts = {
            table: same.get(table)
            or TableFacts(sums[table.path], rows.get(table, sums[table.path][0]))
            for table in schema
        }
        self.statistics = {
            table: TableStatistics(facts.rows, LazyStatistics(partial(self._columns, table)))
            for table, facts in self.facts.items()
        }

    def by_row(self, frame: Frame) -> Frame:
        """Partition by row. Each task starts Python, so small data gets few partitions, not 200."""
        return frame.repartition(self._partitions, "t", "key")

    def measured(self, tables: Iterable[Table]) -> dict[Table, TableStatistics]:
        """Statistics that can be sent to executors, with the columns of at least these tables."""
        if lacking := [t for t in tables if t.searched and self.facts[t].columns is None]:
            with self._session.deadline.paused():
                self._measure(lacking)
        return {t: TableStatistics(f.rows, f.columns or ()) for t, f in self.facts.items()}

    def _columns(self, table: Table) -> Sequence[ColumnStatistics]:
        return self.measured([table])[table].columns

    def _distinct_rows(self, tables: Sequence[Table]) -> dict[Table, int]:
        if not tables:
            return {}
        f = self._session.functions
        keyed = f.col("t").isin([self.relations.numbers[table] for table in tables if table.key])
        is_fault = keyed & ((f.col("count") > 1) | (f.size(f.array_compact("key")) < f.size("key")))
        keys = self.by_row(self.relations.keys(tables)).groupBy("t", "key").count()
        counts = keys.groupBy("t").agg(f.count("*"), f.min(f.when(is_fault, f.col("key"))))
        with self._session.deadline.paused():
            found = self._session.collect(counts, "prove the keys of the tables that have changed")
        for number, _, fault in sorted(found):
            if fault is not None:
                raise not_a_key(self._tables[number], tuple(fault))
        return {self._tables[number]: rows for number, rows, _ in found}

    def _measure(self, tables: Sequence[Table]) -> None:
        cells = self.relations.cells(tables)
        if not all(table.key for table in tables):  # equal rows are one row
            cells = self.by_row(cells).dropDuplicates(["t", "key"])
        kinds = {self.relations.numbers[t]: [column.kind for column in t.searched] for t in tables}
        parts = cells.drop("key").mapInArrow(partial(_measure_part, kinds), "part binary")
        totals = parts.repartition(1).mapInArrow(_add_parts, "t int, counts array<array<long>>")
        found: dict[int, Any] = dict(self._session.collect(totals, "measure the columns"))
        for table in tables:
            counts = found.get(self.relations.numbers[table], [()] * len(table.searched))
            self.facts[table].columns = [ColumnStatistics(*each) for each in counts]


def _measure_part(kinds: Mapping[int, Sequence[Kind]], batches: Batches) -> Iterator[Any]:
    measures: dict[int, list[Measure]] = {}
    for number, batch in by_table(batches):
        columns = measures.setdefault(number, list(map(Measure, kinds[number])))
        cells = batch["cells"].flatten().to_pylist()
        for at, measure in enumerate(columns):
            measure.add(cells[at :: len(columns)])
    yield batch_of(part=("binary", [pickle.dumps(measures)]))


def _add_parts(batches: Batches) -> Iterator[Any]:
    totals: dict[int, list[Measure]] = {}
    for part in (part for batch in batches for part in batch["part"].to_pylist()):
        for number, measures in pickle.loads(part).items():
            if totals.setdefault(number, measures) is not measures:
                for total, measure in zip(totals[number], measures, strict=True):
                    total.merge(measure)
    counts = [[astuple(each.statistics) for each in measures] for measures in totals.values()]
    yield batch_of(t=("int32", list(totals)), counts=("int64[][]", counts))
