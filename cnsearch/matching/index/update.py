"""One write to the store, which brings a source's entries up to date."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from cnsearch.matching.index.build import TableBuilder
from cnsearch.matching.index.entries import Entries, Entry, amend, remove
from cnsearch.matching.index.freshness import QUICK_ROWS, Survey, Verdict
from cnsearch.matching.index.references import References
from cnsearch.matching.index.store import Store
from cnsearch.matching.matcher import Refreshed
from cnsearch.matching.rows import read_rows
from cnsearch.progress import progress_bar
from cnsearch.schema.model import Schema, Table
from cnsearch.sql.scans import count_rows

KEPT_VIEWS = 16
"""A guarded table keeps this many entries, for the different rows that its readers see."""


@dataclass(frozen=True)
class Update:
    store: Store
    connection: sa.Connection
    entries: Entries
    survey: Survey

    def run(self, schema: Schema, is_wanted: Callable[[Entry], bool]) -> Refreshed:
        """Build what is missing, and rebuild the stale entries that are wanted."""
        # Judge again, for another process may have done the work while this one waited.
        candidates, strays = self.entries.read(self.connection, schema)
        verdict = self.survey.judge(candidates)
        wanted = {table: entry for table, entry in verdict.stale.items() if is_wanted(entry)}
        counts = count_rows(self.survey.session, verdict.missing) | self._affordable(wanted)
        for table in counts:
            strays += candidates[table][KEPT_VIEWS - 1 if table in self.survey.guarded else 0 :]
        for entry in strays:
            remove(self.connection, entry)
        self._record(verdict)
        if counts:
            self._build(counts)
        if counts or self.survey.thorough:
            entries = self.survey.judge(self.entries.read(self.connection, schema)[0]).entries(
                schema
            )
            references = References(self.survey.session, self.connection, schema, entries)
            references.store(recount=self.survey.thorough)
        return Refreshed(tuple(sorted(table.name for table in counts)), sum(counts.values()))

    def _affordable(self, stale: Mapping[Table, Entry]) -> dict[Table, int]:
        """The smallest tables that are quick to index together, with their rows now."""
        counts = count_rows(self.survey.session, list(stale))
        if self.survey.thorough:
            return counts
        costs = {t: max(counts[t], stale[t].size) if t.searched else 0 for t in stale}
        chosen, left = {}, QUICK_ROWS
        for table in sorted(costs, key=costs.__getitem__):
            if costs[table] > QUICK_ROWS:  # it has outgrown the limit, so later searches give up
                amend(self.connection, stale[table], stale=True)
            elif costs[table] <= left:
                chosen[table] = counts[table]
                left -= costs[table]
        return chosen

    def _record(self, verdict: Verdict) -> None:
        for entry, values in amendments(self.survey, verdict):
            amend(self.connection, entry, **values)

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
                builder = TableBuilder(self.store, self.connection, table, language, entry)
                if table.searched:
                    builder.build(read_rows(self.survey.session, table), advance)


def amendments(survey: Survey, verdict: Verdict) -> Sequence[tuple[Entry, dict[str, object]]]:
    """What the survey has learnt that would save the next process a checksum."""
    notes: list[tuple[Entry, dict[str, object]]] = [
        (entry, {"stale": True})
        for entry in verdict.stale.values()
        if entry.notes.has_changed and entry.size > QUICK_ROWS and not entry.stale
    ]
    for table, entry in verdict.current.items():
        mark = entry.notes.confirmed_at
        if table not in survey.guarded and (entry.stale or mark not in (None, entry.activity)):
            notes.append((entry, {"activity": mark or entry.activity, "stale": False}))
    return notes
