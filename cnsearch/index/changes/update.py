"""One write to the store, which brings a source's entries up to date."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cnsearch.errors import Lost
from cnsearch.index.build.rows import read_rows
from cnsearch.index.build.table_builder import TableBuilder
from cnsearch.index.changes.freshness import Survey, Verdict, amendments
from cnsearch.index.changes.references import References
from cnsearch.index.changes.refreshed import Refreshed
from cnsearch.index.store.entries import Entries, Entry
from cnsearch.index.store.writing import Writing
from cnsearch.runtime.progress import progress_bar
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Schema, Table
from cnsearch.sql.scans import count_rows

KEPT_VIEWS = 16
"""A guarded table keeps this many entries, for the different rows that its readers see."""


@dataclass(frozen=True)
class Update:
    writing: Writing
    entries: Entries
    survey: Survey

    def run(self, schema: Schema, is_wanted: Callable[[Entry], bool]) -> Refreshed:
        """Build what is missing, and rebuild the stale entries that are wanted.

        If it raises `Lost`, what it has written is sound.
        """
        # Judge again, for another process may have done the work while this one waited.
        candidates, strays = self.entries.read(self.writing, schema)
        verdict = self.survey.judge(candidates)
        wanted = {table: entry for table, entry in verdict.stale.items() if is_wanted(entry)}
        counts = count_rows(self.survey.session, verdict.missing) | self._affordable(wanted)
        for table in counts:
            strays += candidates[table][KEPT_VIEWS - 1 if table in self.survey.guarded else 0 :]
        for entry in strays:
            self.writing.remove(entry.id)
        self._record(verdict)
        if counts:
            self._build(counts)
        if counts or self.survey.thorough:
            entries = self.survey.judge(self.entries.read(self.writing, schema)[0]).entries(schema)
            references = References(self.survey.session, self.writing, schema, entries)
            references.store(self.writing, recount=self.survey.thorough)
        return Refreshed(tuple(sorted(table.name for table in counts)), sum(counts.values()))

    def _affordable(self, stale: Mapping[Table, Entry]) -> dict[Table, int]:
        """The smallest tables that are quick to index together, with their rows now."""
        counts = count_rows(self.survey.session, list(stale))
        if self.survey.thorough:
            return counts
        costs = {t: max(counts[t], stale[t].size) if t.searched else 0 for t in stale}
        chosen, left = {}, TUNING.reindexed_rows
        for table in sorted(costs, key=costs.__getitem__):
            if (
                costs[table] > TUNING.reindexed_rows
            ):  # it has outgrown the limit, so later searches give up
                self.writing.amend(stale[table].id, stale=True)
            elif costs[table] <= left:
                chosen[table] = counts[table]
                left -= costs[table]
        return chosen

    def _record(self, verdict: Verdict) -> None:
        for entry, values in amendments(self.survey, verdict):
            self.writing.amend(entry.id, **values)

    def _build(self, counts: Mapping[Table, int]) -> None:
        checksums = self.survey.checksums(list(counts))
        total = sum(rows for table, rows in counts.items() if table.searched)
        with progress_bar("Indexing", total, "rows") as advance:
            for table, rows in counts.items():
                entry = self.entries.describe(table) | {
                    "checksum": checksums[table],
                    "activity": self.survey.marks.get(table),
                    "row_count": rows,
                }
                language = self.entries.language
                builder = TableBuilder(self.writing, table, language, entry)
                try:
                    if table.searched:
                        builder.build(read_rows(self.survey.session, table), advance)
                    self.survey.session.verify()
                except Lost:
                    self.writing.remove(builder.entry)
                    raise
