"""Comparing the index with the live tables.

An entry is current if its table's stamp (the engine's cheap sign of change) is the one that the
entry was made at, or else if the checksum of the indexed columns is still the same. So a write to
another column costs a checksum and no rebuild. A guarded table, whose rows depend on who asks, is
checksummed at every search and is never served by an entry that differs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import Column
from cnsearch.index.build.rows import indexed_columns
from cnsearch.index.store.entries import Entry
from cnsearch.runtime.deadline import Allowance
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.generic.columns import stored
from cnsearch.schema.model import Schema, Table

CHECKED_ROWS = 2_000_000
"""A table with more rows is taken to be stale once its stamp changes, without a checksum."""

_CHECK_SECONDS = 30
"""The longest that checksums of large tables may pause a search's deadline."""


@dataclass
class Freshness:
    """Each table's entry, sorted by whether it still matches the table."""

    current: dict[Table, Entry] = field(default_factory=dict)
    stale: dict[Table, Entry] = field(default_factory=dict)
    """Entries whose tables have changed. They may still be searched, with a warning."""
    missing: list[Table] = field(default_factory=list)
    """Tables for which the index has no usable entry."""

    def entries(self, schema: Schema) -> dict[Table, Entry]:
        """Each table's entry, with `stale` set to what this session found."""
        entries = {}
        for table in schema:
            entry, is_stale = self.current.get(table) or self.stale[table], table in self.stale
            entries[table] = entry if entry.stale == is_stale else replace(entry, stale=is_stale)
        return entries


class FreshnessCheck:
    """The tables' stamps and checksums in one session. A `thorough` check ignores the stamps."""

    def __init__(
        self, session: Session, schema: Schema, allowance: Allowance, *, thorough: bool = False
    ) -> None:
        self.session = session
        self.thorough = thorough
        self._allowance = allowance
        guarded = session.guarded()
        self.guarded = {table for table in schema if table.path in guarded} if guarded else set()
        plain = [table for table in schema if table not in self.guarded]
        self._hints = hints = session.stamps([table.path for table in plain])
        version = session.version()
        self.stamps = {table: hints.get(table.path, version) for table in plain}
        self._checksums: dict[Table, str] = {}

    def judge(self, candidates: Mapping[Table, Sequence[Entry]]) -> Freshness:
        """`candidates` has each table's entries, newest first."""
        freshness, suspects = Freshness(), []
        for table, entries in candidates.items():
            if not entries:
                freshness.missing.append(table)
            elif (is_current := self._guess(table, entries[0])) is None:
                suspects.append(table)
            else:
                (freshness.current if is_current else freshness.stale)[table] = entries[0]
        large = [
            t
            for t in suspects
            if self.stamps.get(t) and candidates[t][0].size > TUNING.reindexed_rows
        ]
        with self.session.deadline.paused(at_most=_CHECK_SECONDS), self._allowance.spending():
            self.checksums(large)
        for table, checksum in self.checksums(suspects).items():
            entries = candidates[table] if table in self.guarded else candidates[table][:1]
            if same := next((entry for entry in entries if entry.checksum == checksum), None):
                same.notes.confirmed_at, same.notes.has_changed = self.stamps.get(table), False
                freshness.current[table] = same
            elif table in self.guarded:
                freshness.missing.append(table)
            else:
                entries[0].notes.has_changed = True
                freshness.stale[table] = entries[0]
        return freshness

    def checksums(self, tables: Sequence[Table]) -> dict[Table, str]:
        if unknown := [table for table in tables if table not in self._checksums]:
            sums = self.session.checksums({table.path: _indexed(table) for table in unknown})
            self._checksums.update((table, sums[table.path] or "") for table in unknown)
        return {table: self._checksums[table] for table in tables}

    def _guess(self, table: Table, entry: Entry) -> bool | None:
        """Whether the entry is current, or None if that takes a checksum."""
        if self.thorough or table in self.guarded:
            return None
        stamp = self.stamps[table]
        if stamp is not None and stamp in (entry.stamp, entry.notes.confirmed_at):
            return True
        if table in self._checksums or (entry.size <= TUNING.reindexed_rows and not entry.stale):
            return None
        if not table.searched:
            return True  # it has no words, and a rough count of its rows will do
        if entry.stale or entry.notes.has_changed:
            return False
        if stamp is None:
            return None
        is_too_large = table.path in self._hints and entry.size > CHECKED_ROWS
        return False if is_too_large or self._allowance.is_spent else None


def _indexed(table: Table) -> list[Column]:
    read = table.identity + table.digested + indexed_columns(table)
    return list(stored(read + table.hints.where_columns))


Amendment = tuple[Entry, dict[str, object]]
"""An entry, and new values for some of its stored columns."""


def amendments(check: FreshnessCheck, freshness: Freshness) -> list[Amendment]:
    """Changes to stored entries that would save the next process a checksum."""
    notes: list[Amendment] = [
        (entry, {"stale": True})
        for entry in freshness.stale.values()
        if entry.notes.has_changed and entry.size > TUNING.reindexed_rows and not entry.stale
    ]
    for table, entry in freshness.current.items():
        stamp = entry.notes.confirmed_at
        if table not in check.guarded and (entry.stale or stamp not in (None, entry.stamp)):
            notes.append((entry, {"activity": stamp or entry.stamp, "stale": False}))
    return notes
