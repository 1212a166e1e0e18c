"""The index as a matcher: it builds what is missing, and rebuilds what has changed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import sqlalchemy as sa

from cnsearch.engines.base import Session
from cnsearch.errors import Error
from cnsearch.matching.index.build import TableBuilder
from cnsearch.matching.index.entries import Entries, Entry, amend, definition, remove
from cnsearch.matching.index.freshness import Survey, checksums, survey
from cnsearch.matching.index.locations import default_file
from cnsearch.matching.index.progress import progress_bar
from cnsearch.matching.index.reader import IndexReader
from cnsearch.matching.index.store import Store
from cnsearch.matching.matcher import Lexicon, Matcher, Refreshed
from cnsearch.matching.rows import read_rows
from cnsearch.schema.model import Schema, Table
from cnsearch.sql.scans import count_rows
from cnsearch.text.language import Language

QUICK_ROWS = 100_000
"""A search re-indexes changed tables up to this many rows in all, and warns about the rest."""

_ATTEMPTS = 4


class Index(Matcher):
    def __init__(self, store: Store, source: str, language: Language) -> None:
        self.location = store.location
        self.file = store.file or default_file(source)
        self._store = store
        self._language = language
        self._entries = Entries(source)
        self._definitions: dict[Table, str] = {}
        self._checked_version: str | None = None

    @contextmanager
    def open(self, session: Session, schema: Schema) -> Iterator[Lexicon]:
        updated = False
        for _ in range(_ATTEMPTS):
            with self._store.reading() as connection:
                stored = self._entries.read(connection)
                usable = self._usable(stored, schema)
                is_whole = len(usable) == len(stored) == len(schema.tables)
                if is_whole and (updated or self._is_checked(connection, session)):
                    yield IndexReader(connection, usable)
                    return
            self._catch_up(session, schema, usable if is_whole else None)
            updated = True
        raise Error(
            f"Programs with different configurations keep rebuilding the index at "
            f"{self.location}. Give each configuration an index of its own."
        )

    def refresh(self, session: Session, schema: Schema) -> Refreshed:
        return self._update(session, schema, survey(session, list(schema), {}), row_limit=None)

    def close(self) -> None:
        self._store.close()

    def _usable(self, stored: Mapping[str, Entry], schema: Schema) -> dict[Table, Entry]:
        """The entries that were made for the tables as they are defined now."""
        return {
            table: entry
            for table in schema
            if (entry := stored.get(table.name)) and entry.definition == self._definition(table)
        }

    def _definition(self, table: Table) -> str:
        if table not in self._definitions:
            self._definitions[table] = definition(table, self._language)
        return self._definitions[table]

    def _is_checked(self, connection: sa.Connection, session: Session) -> bool:
        version = session.version()
        return version is not None and (
            version == self._checked_version or version == self._entries.checked_version(connection)
        )

    def _catch_up(
        self, session: Session, schema: Schema, whole: Mapping[Table, Entry] | None
    ) -> None:
        if whole is None:
            with session.deadline.paused():
                self._update(session, schema, survey(session, list(schema), {}), QUICK_ROWS)
            return
        found = survey(session, list(schema), whole)
        # A busy server has a new version at every search, which is not worth a write each time.
        if self._checked_version is None or any(found.has_news(*pair) for pair in whole.items()):
            with session.deadline.paused():
                self._update(session, schema, found, QUICK_ROWS)
        self._checked_version = session.version()

    def _update(
        self, session: Session, schema: Schema, found: Survey, row_limit: int | None
    ) -> Refreshed:
        with self._store.writing() as connection:
            # Read again, for another process may have done the work while this one waited.
            stored = self._entries.read(connection)
            usable = self._usable(stored, schema)
            changed = [table for table, entry in usable.items() if found.has_changed(table, entry)]
            counts = count_rows(session, [table for table in schema if table not in usable])
            counts |= _affordable(session, {table: usable[table] for table in changed}, row_limit)
            for entry in stored.values():
                table = schema.tables.get(entry.name)
                if table is None or table in counts:
                    remove(connection, entry)
                elif table in changed:
                    amend(connection, entry, stale=True)
                elif found.has_news(table, entry):
                    amend(connection, entry, activity=found.activity.get(table))
            if counts:
                self._build(connection, session, counts, found)
            self._entries.set_checked_version(connection, session.version())
        self._checked_version = session.version()
        return Refreshed(tuple(sorted(table.name for table in counts)), sum(counts.values()))

    def _build(
        self,
        connection: sa.Connection,
        session: Session,
        counts: Mapping[Table, int],
        found: Survey,
    ) -> None:
        sums = {**found.checksums}
        sums |= checksums(session, [table for table in counts if table not in sums])
        with progress_bar(sum(rows for table, rows in counts.items() if table.searched)) as advance:
            for table, rows in counts.items():
                entry = {
                    "source": self._entries.source,
                    "name": table.name,
                    "definition": self._definition(table),
                    "checksum": sums[table],
                    "activity": found.activity.get(table),
                    "row_count": rows,
                }
                builder = TableBuilder(connection, table, self._language, entry)
                if table.searched:
                    builder.build(read_rows(session, table), advance)


def _affordable(
    session: Session, changed: Mapping[Table, Entry], row_limit: int | None
) -> dict[Table, int]:
    """The smallest changed tables that fit the limit together, with their rows now."""
    if row_limit is None:
        return count_rows(session, list(changed))
    counts = count_rows(
        session,
        [t for t, entry in changed.items() if entry.row_count <= row_limit or not t.searched],
    )
    chosen = {}
    for table in sorted(counts, key=counts.__getitem__):
        cost = counts[table] if table.searched else 0
        if cost <= row_limit:
            chosen[table] = counts[table]
            row_limit -= cost
    return chosen
