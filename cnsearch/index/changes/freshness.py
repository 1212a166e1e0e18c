"""Comparing the index with the live tables.

An entry is current if the engine's cheap mark for its table is the one that it was made at, or else
if the checksum of the indexed columns is still the same. So a write to another column costs a check
and no rebuild. A guarded table, whose rows depend on who asks, is checksummed at every search and
is never served by an entry that differs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.index.store.entries import Entry
from cnsearch.runtime.deadline import Allowance
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Schema, Table

CHECKED_ROWS = 2_000_000
"""When the engine says that a larger table was written to, a search takes its word for it."""

_CHECK_SECONDS = 30
"""For how long checksums of large tables stop a search's clock."""


@dataclass
class Verdict:
    current: dict[Table, Entry] = field(default_factory=dict)
    stale: dict[Table, Entry] = field(default_factory=dict)
    """They may still be searched, with a warning."""
    missing: list[Table] = field(default_factory=list)
    """Nothing in the index may stand for these."""

    def entries(self, schema: Schema) -> dict[Table, Entry]:
        """Only entries of what this session may read, each marked as this session found it."""
        entries = {}
        for table in schema:
            entry, is_stale = self.current.get(table) or self.stale[table], table in self.stale
            entries[table] = entry if entry.stale == is_stale else replace(entry, stale=is_stale)
        return entries


class Survey:
    """What the tables look like in one session. A thorough one trusts nothing but checksums."""

    def __init__(
        self, session: Session, schema: Schema, allowance: Allowance, *, thorough: bool = False
    ) -> None:
        self.session = session
        self.thorough = thorough
        self._allowance = allowance
        guarded = session.guarded()
        self.guarded = {table for table in schema if table.path in guarded} if guarded else set()
        plain = [table for table in schema if table not in self.guarded]
        self._hints = hints = session.activity([table.path for table in plain])
        version = session.version()
        self.marks = {table: hints.get(table.path, version) for table in plain}
        self._checksums: dict[Table, str] = {}

    def judge(self, candidates: Mapping[Table, Sequence[Entry]]) -> Verdict:
        """`candidates` has each table's entries, newest first."""
        verdict, suspects = Verdict(), []
        for table, entries in candidates.items():
            if not entries:
                verdict.missing.append(table)
            elif (is_current := self._guess(table, entries[0])) is None:
                suspects.append(table)
            else:
                (verdict.current if is_current else verdict.stale)[table] = entries[0]
        large = [
            t
            for t in suspects
            if self.marks.get(t) and candidates[t][0].size > TUNING.reindexed_rows
        ]
        with self.session.deadline.paused(at_most=_CHECK_SECONDS), self._allowance.spending():
            self.checksums(large)
        for table, checksum in self.checksums(suspects).items():
            entries = candidates[table] if table in self.guarded else candidates[table][:1]
            if same := next((entry for entry in entries if entry.checksum == checksum), None):
                same.notes.confirmed_at, same.notes.has_changed = self.marks.get(table), False
                verdict.current[table] = same
            elif table in self.guarded:
                verdict.missing.append(table)
            else:
                entries[0].notes.has_changed = True
                verdict.stale[table] = entries[0]
        return verdict

    def checksums(self, tables: Sequence[Table]) -> dict[Table, str]:
        if unknown := [table for table in tables if table not in self._checksums]:
            sums = self.session.checksums({table.path: _indexed(table) for table in unknown})
            self._checksums.update((table, sums[table.path] or "") for table in unknown)
        return {table: self._checksums[table] for table in tables}

    def _guess(self, table: Table, entry: Entry) -> bool | None:
        """Whether the entry is current, or None if that takes a checksum."""
        if self.thorough or table in self.guarded:
            return None
        mark = self.marks[table]
        if mark is not None and mark in (entry.activity, entry.notes.confirmed_at):
            return True
        if table in self._checksums or (entry.size <= TUNING.reindexed_rows and not entry.stale):
            return None
        if not table.searched:
            return True  # it has no words, and a rough count of its rows will do
        if entry.stale or entry.notes.has_changed:
            return False
        if mark is None:
            return None
        is_too_large = table.path in self._hints and entry.size > CHECKED_ROWS
        return False if is_too_large or self._allowance.is_spent else None


def _indexed(table: Table) -> list[Column]:
    columns = dict.fromkeys(table.identity + table.digested + table.searched)
    return [column for column in columns if column.kind is not Kind.DIGEST]


def amendments(survey: Survey, verdict: Verdict) -> Sequence[tuple[Entry, dict[str, object]]]:
    """What the survey has learnt that would save the next process a checksum."""
    notes: list[tuple[Entry, dict[str, object]]] = [
        (entry, {"stale": True})
        for entry in verdict.stale.values()
        if entry.notes.has_changed and entry.size > TUNING.reindexed_rows and not entry.stale
    ]
    for table, entry in verdict.current.items():
        mark = entry.notes.confirmed_at
        if table not in survey.guarded and (entry.stale or mark not in (None, entry.activity)):
            notes.append((entry, {"activity": mark or entry.activity, "stale": False}))
    return notes
