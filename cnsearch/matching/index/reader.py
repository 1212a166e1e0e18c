"""Looking words up in the index."""

from collections.abc import Mapping, Sequence
from functools import partial

import sqlalchemy as sa

from cnsearch.matching.hits import all_tokens
from cnsearch.matching.index.entries import Entry
from cnsearch.matching.index.tables import key_blocks, postings
from cnsearch.matching.keys import StoredKeys
from cnsearch.matching.matcher import Lexicon
from cnsearch.matching.matches import Occurrences
from cnsearch.matching.postings import Postings, decode
from cnsearch.schema.model import Table
from cnsearch.text.query import Query

_STEMS = sa.bindparam("stems", expanding=True, type_=sa.Text)
_POSTINGS = sa.select(postings.c.entry, postings.c.form, postings.c.stem, postings.c.data).where(
    (postings.c.form.in_(_STEMS) & postings.c.stem.is_(None)) | postings.c.stem.in_(_STEMS)
)
_OF_ENTRY = key_blocks.c.entry == sa.bindparam("entry")
_FIRST_KEYS = sa.select(key_blocks.c.first_key).where(_OF_ENTRY).order_by(key_blocks.c.block)
_BLOCKS = sa.select(key_blocks.c.block, key_blocks.c.data).where(
    _OF_ENTRY, key_blocks.c.block.in_(sa.bindparam("blocks", expanding=True))
)
_BLOCKS_AT_ONCE = 5000


class IndexReader(Lexicon):
    def __init__(self, connection: sa.Connection, entries: Mapping[Table, Entry]) -> None:
        self._connection = connection
        self._entries = entries
        self.statistics = {table: entry.table_statistics for table, entry in entries.items()}
        self.stale = [table for table, entry in entries.items() if entry.stale]

    def occurrences(self, query: Query) -> dict[Table, Occurrences]:
        stems = sorted({token.stem for token in all_tokens(query.terms + query.stop_words)})
        # A store may hold other sources too, whose entries are passed over.
        found: dict[int, list[tuple[str, str, Postings]]] = {
            entry.id: [] for entry in self._entries.values()
        }
        for entry_id, form, stem, data in self._connection.execute(_POSTINGS, {"stems": stems}):
            if entry_id in found:
                found[entry_id].append((form, stem or form, decode(data)))
        return {
            table: Occurrences(found[entry.id], self.keys(table))
            for table, entry in self._entries.items()
            if found[entry.id]
        }

    def keys(self, table: Table) -> StoredKeys:
        entry = self._entries[table]
        first_keys, blocks = partial(self._first_keys, entry), partial(self._blocks, entry)
        return StoredKeys(table, entry.key_cache, first_keys, blocks)

    def _first_keys(self, entry: Entry) -> Sequence[bytes]:
        return self._connection.scalars(_FIRST_KEYS, {"entry": entry.id}).all()

    def _blocks(self, entry: Entry, numbers: Sequence[int]) -> dict[int, bytes]:
        blocks: dict[int, bytes] = {}
        for at in range(0, len(numbers), _BLOCKS_AT_ONCE):
            wanted = {"entry": entry.id, "blocks": numbers[at : at + _BLOCKS_AT_ONCE]}
            blocks.update(
                (row.block, row.data) for row in self._connection.execute(_BLOCKS, wanted)
            )
        return blocks
