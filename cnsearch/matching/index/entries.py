"""What the store knows about each table of one source."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property

import sqlalchemy as sa

from cnsearch.matching.index import tables
from cnsearch.matching.inverter import ColumnStatistics
from cnsearch.matching.keys import BlockCache
from cnsearch.matching.matches import TableStatistics
from cnsearch.schema.model import Table
from cnsearch.text import words
from cnsearch.text.language import Language

_SOURCE = sa.bindparam("source", type_=sa.Text)
_ENTRIES = sa.select(tables.entries).where(tables.entries.c.source == _SOURCE)
_VERSION = sa.select(tables.sources.c.version).where(tables.sources.c.identity == _SOURCE)


@dataclass(frozen=True)
class Entry:
    """A row of `tables.entries`. A rebuilt table gets a new one, with a new id."""

    id: int
    source: str
    name: str
    definition: str
    checksum: str
    activity: str | None
    stale: bool
    row_count: int
    statistics: str

    @cached_property
    def table_statistics(self) -> TableStatistics:
        columns = [ColumnStatistics(**column) for column in json.loads(self.statistics)]
        return TableStatistics(self.row_count, columns)

    @cached_property
    def key_cache(self) -> BlockCache:
        return BlockCache()


class Entries:
    """Reads entries, and keeps the objects of unchanged ones for what they have cached."""

    def __init__(self, source: str) -> None:
        self.source = source
        self._known: dict[tuple[object, ...], Entry] = {}

    def read(self, connection: sa.Connection) -> dict[str, Entry]:
        rows = map(tuple, connection.execute(_ENTRIES, {"source": self.source}).all())
        self._known = known = {row: self._known.get(row) or Entry(*row) for row in rows}
        return {entry.name: entry for entry in known.values()}

    def checked_version(self, connection: sa.Connection) -> str | None:
        version: str | None = connection.scalar(_VERSION, {"source": self.source})
        return version

    def set_checked_version(self, connection: sa.Connection, version: str | None) -> None:
        connection.execute(tables.sources.delete().where(tables.sources.c.identity == self.source))
        connection.execute(tables.sources.insert().values(identity=self.source, version=version))


def definition(table: Table, language: Language) -> str:
    """A hash of all that the postings depend on, other than the rows."""
    columns = [
        [(column.name, column.kind.name, column.type) for column in group]
        for group in (table.identity, table.digested, table.searched)
    ]
    description = json.dumps([table.path, columns, language.name, words.VERSION])
    return hashlib.sha256(description.encode()).hexdigest()[:32]


def amend(connection: sa.Connection, entry: Entry, **values: object) -> None:
    connection.execute(tables.entries.update().where(tables.entries.c.id == entry.id), values)


def remove(connection: sa.Connection, entry: Entry) -> None:
    for table in (tables.postings, tables.key_blocks):
        connection.execute(table.delete().where(table.c.entry == entry.id))
    connection.execute(tables.entries.delete().where(tables.entries.c.id == entry.id))
