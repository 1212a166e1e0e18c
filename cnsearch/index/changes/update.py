"""One write to the store, which brings a source's entries up to date."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cnsearch.errors import Lost
from cnsearch.index.build.rows import read_rows
from cnsearch.index.build.table_builder import TableBuilder
from cnsearch.index.changes.freshness import FreshnessCheck, amendments
from cnsearch.index.changes.references import References
from cnsearch.index.changes.refreshed import Refreshed
from cnsearch.index.store.entries import Entries, Entry
from cnsearch.index.store.write_transaction import WriteTransaction
from cnsearch.runtime.progress import progress_bar
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Schema, Table
from cnsearch.sql.scans import count_rows

KEPT_VIEWS = 16
"""A guarded table keeps this many entries, for the different rows that its readers see."""


@dataclass(frozen=True)
class Update:
    transaction: WriteTransaction
    entries: Entries
    check: FreshnessCheck

    def run(self, schema: Schema, is_wanted: Callable[[Entry], bool]) -> Refreshed:
        """Build what is missing, and rebuild the stale entries that are wanted.

        If `Lost` is raised, the tables that were written until then are complete.
        """
        # Judge again, for another process may have done the work while this one waited.
        candidates, obsolete = self.entries.read(self.transaction, schema)
        freshness = self.check.judge(candidates)
        wanted = {table: entry for table, entry in freshness.stale.items() if is_wanted(entry)}
        counts = count_rows(self.check.session, freshness.missing) | self._affordable(wanted)
        for table in counts:
            obsolete += candidates[table][KEPT_VIEWS - 1 if table in self.check.guarded else 0 :]
        for entry in obsolete:
            self.transaction.remove(entry.id)
        for entry, values in amendments(self.check, freshness):
            self.transaction.amend(entry.id, **values)
        if counts:
            self._build(counts)
        if counts or self.check.thorough:
            candidates, _ = self.entries.read(self.transaction, schema)
            entries = self.check.judge(candidates).entries(schema)
            references = References(self.check.session, self.transaction, schema, entries)
            references.store(self.transaction, recount=self.check.thorough)
        return Refreshed(tuple(sorted(table.name for table in counts)), sum(counts.values()))

    def _affordable(self, stale: Mapping[Table, Entry]) -> dict[Table, int]:
        """The row counts of the smallest stale tables that together fit `reindexed_rows`."""
        counts = count_rows(self.check.session, list(stale))
        if self.check.thorough:
            return counts
        costs = {t: max(counts[t], stale[t].size) if t.searched else 0 for t in stale}
        chosen, left = {}, TUNING.reindexed_rows
        for table in sorted(costs, key=costs.__getitem__):
            if costs[table] > TUNING.reindexed_rows:  # so that later searches need not check it
                self.transaction.amend(stale[table].id, stale=True)
            elif costs[table] <= left:
                chosen[table] = counts[table]
                left -= costs[table]
        return chosen

    def _build(self, counts: Mapping[Table, int]) -> None:
        checksums = self.check.checksums(list(counts))
        total = sum(rows for table, rows in counts.items() if table.searched)
        with progress_bar("Indexing", total, "rows") as advance:
            for table, rows in counts.items():
                entry = self.entries.describe(table) | {
                    "checksum": checksums[table],
                    "activity": self.check.stamps.get(table),
                    "row_count": rows,
                }
                builder = TableBuilder(self.transaction, table, self.entries.language, entry)
                try:
                    if table.searched:
                        builder.build(read_rows(self.check.session, table), advance)
                    self.check.session.verify()
                except Lost:
                    self.transaction.remove(builder.entry)
                    raise
