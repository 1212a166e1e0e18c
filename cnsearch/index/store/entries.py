"""What the store knows about each table of one source."""

import hashlib
import json
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from cnsearch.index.build.importance import Importance
from cnsearch.index.build.inverter import ColumnStatistics, TableStatistics
from cnsearch.index.codecs.damage import IndexDamaged
from cnsearch.index.codecs.keys import KeyCache
from cnsearch.index.store.read_transaction import ReadTransaction
from cnsearch.runtime.caching import cached_property
from cnsearch.schema.model import Schema, Table
from cnsearch.text import words
from cnsearch.text.language import Language

_ENTRIES = """
SELECT id, source, name, definition, checksum, activity, stale, row_count, statistics,
    importance_basis
FROM cnsearch_entries WHERE source = ? ORDER BY id DESC
"""
_WORDS_A_ROW = 30


@dataclass
class Notes:
    """What this process has found out about an entry."""

    confirmed_at: str | None = None
    """The table's stamp when its checksum last agreed."""
    has_changed: bool = False
    importance: tuple[object, Importance | None] | None = None
    """The cached importance, after the state of the schema and entries that it is valid for."""


@dataclass(frozen=True)
class Entry:
    """A row of `tables.entries`. A rebuilt table gets a new one, with a new id."""

    id: int
    source: str
    name: str
    definition: str
    checksum: str
    stamp: str | None
    """Stored in the column `activity`."""
    stale: bool
    row_count: int
    statistics: str
    importance_basis: str | None
    notes: Notes = field(default_factory=Notes, compare=False)
    key_cache: KeyCache = field(default_factory=KeyCache, compare=False)

    @cached_property
    def table_statistics(self) -> TableStatistics:
        try:
            columns = [ColumnStatistics(**column) for column in json.loads(self.statistics)]
        except (ValueError, TypeError):
            raise IndexDamaged from None
        return TableStatistics(self.row_count, columns)

    @cached_property
    def size(self) -> int:
        """The work of indexing the table, in rows. Long texts count as several."""
        total = sum(column.words for column in self.table_statistics.columns)
        return max(self.row_count, total // _WORDS_A_ROW)


class Entries:
    """Reads entries, and keeps the objects of unchanged ones for what they have cached."""

    def __init__(self, source: str, language: Language) -> None:
        self.source = source
        self.language = language
        self._known: dict[tuple[object, ...], Entry] = {}
        self._definitions: WeakKeyDictionary[Table, str] = WeakKeyDictionary()

    def read(
        self, transaction: ReadTransaction, schema: Schema
    ) -> tuple[dict[Table, list[Entry]], list[Entry]]:
        """Each table's entries for its present definition, newest first, and obsolete entries."""
        rows = transaction.select(_ENTRIES, self.source)
        self._known = known = {row: self._known.get(row) or Entry(*row) for row in rows}
        candidates: dict[Table, list[Entry]] = {table: [] for table in schema}
        obsolete: list[Entry] = []
        for entry in known.values():
            table = schema.tables.get(entry.name)
            if table and entry.definition == self._definition(table):
                candidates[table].append(entry)
            elif entry.name not in schema.locked:
                obsolete.append(entry)
        return candidates, obsolete

    def describe(self, table: Table) -> dict[str, object]:
        return {"source": self.source, "name": table.name, "definition": self._definition(table)}

    def _definition(self, table: Table) -> str:
        """A hash of all that the postings depend on, other than the rows."""
        if table not in self._definitions:
            columns = [
                [(column.name, column.kind.name, column.type, column.time_zone) for column in group]
                for group in (table.identity, table.digested, table.searched)
            ]
            parts = [table.path, columns, self.language.name, words.VERSION]
            description = json.dumps(
                [*parts, table.hints.where.sql] if table.hints.where else parts
            )
            self._definitions[table] = hashlib.sha256(description.encode()).hexdigest()[:32]
        return self._definitions[table]
