"""Comparing the index with the live tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.matching.index.entries import Entry
from cnsearch.schema.model import Table


@dataclass(frozen=True)
class Survey:
    """What the tables look like in the session's snapshot."""

    activity: Mapping[Table, str]
    checksums: Mapping[Table, str]
    """Only for the tables that may have changed."""

    def has_changed(self, table: Table, entry: Entry) -> bool:
        return entry.stale or self.checksums.get(table, entry.checksum) != entry.checksum

    def has_news(self, table: Table, entry: Entry) -> bool:
        """Whether the entry should be written to."""
        if table not in self.checksums:
            return False
        return self.has_changed(table, entry) or self.activity.get(table) != entry.activity


def survey(session: Session, tables: Sequence[Table], trusted: Mapping[Table, Entry]) -> Survey:
    """Checksum the tables, except `trusted` ones that are quiet or are known to be stale."""
    hints = session.activity([table.path for table in tables])
    activity = {table: hints[table.path] for table in tables if table.path in hints}

    def is_settled(table: Table) -> bool:
        entry = trusted.get(table)
        if entry is None:
            return False
        return entry.stale or (table in activity and activity[table] == entry.activity)

    suspects = [table for table in tables if not is_settled(table)]
    return Survey(activity, checksums(session, suspects))


def checksums(session: Session, tables: Sequence[Table]) -> dict[Table, str]:
    sums = session.checksums({table.path: _indexed(table) for table in tables}) if tables else {}
    return {table: sums[table.path] or "" for table in tables}


def _indexed(table: Table) -> list[Column]:
    columns = dict.fromkeys(table.identity + table.digested + table.searched)
    return [column for column in columns if column.kind is not Kind.DIGEST]
