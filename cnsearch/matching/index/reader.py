"""Looking words up in the index."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import sqlalchemy as sa

from cnsearch.errors import LimitReached
from cnsearch.matching.index.entries import Entry
from cnsearch.matching.index.references import References
from cnsearch.matching.index.store import Store
from cnsearch.matching.index.tables import key_blocks, postings
from cnsearch.matching.keys import StoredKeys
from cnsearch.matching.matcher import Lexicon
from cnsearch.matching.posting_bytes import decode
from cnsearch.matching.postings import AnyPostings
from cnsearch.matching.table_matches import Occurrences
from cnsearch.schema.model import Table
from cnsearch.text.query import Query, Token

MAX_COMPLETIONS = 100_000

_LISTS = sa.select(postings.c.entry, postings.c.form, postings.c.stem, postings.c.data)
# Adding nothing keeps the engine from choosing the index on entries over the one on forms.
_BEGINS = sa.and_(
    postings.c.form >= sa.bindparam("low"),
    postings.c.form < sa.bindparam("high"),
    (postings.c.entry + 0).in_(sa.bindparam("entries", expanding=True, literal_execute=True)),
)
_PREFIXED = _LISTS.where(_BEGINS).limit(MAX_COMPLETIONS + 1)
_FORMS = (
    sa.select(postings.c.form, sa.func.length(postings.c.data))
    .where(
        _BEGINS, sa.func.length(postings.c.form).between(sa.bindparam("min"), sa.bindparam("max"))
    )
    .order_by(postings.c.form)
    .limit(sa.bindparam("limit"))
)
_OF_ENTRY = key_blocks.c.entry == sa.bindparam("entry")
_FIRST_KEYS = sa.select(key_blocks.c.first_key).where(_OF_ENTRY).order_by(key_blocks.c.block)
_BLOCKS = sa.select(key_blocks.c.block, key_blocks.c.data).where(
    _OF_ENTRY, key_blocks.c.block.in_(sa.bindparam("blocks", expanding=True))
)
_BLOCKS_AT_ONCE = 5000


class IndexReader(Lexicon):
    def __init__(
        self,
        store: Store,
        connection: sa.Connection,
        entries: Mapping[Table, Entry],
        references: References,
    ) -> None:
        self._store = store
        self._references = references
        self._connection = connection
        self._entries = entries
        self.statistics = {table: entry.table_statistics for table, entry in entries.items()}
        self.stale = [table for table, entry in entries.items() if entry.stale]

    def occurrences(self, query: Query) -> dict[Table, Occurrences]:
        # A store may hold other sources too, whose entries are passed over.
        found: dict[int, list[tuple[str, str, AnyPostings]]] = {
            entry.id: [] for entry in self._entries.values()
        }
        for entry_id, form, stem, data in self._lists(query.tokens):
            if entry_id in found:
                found[entry_id] += [(form, stem or form, part) for part in decode(data)]
        return {
            table: Occurrences(
                found[entry.id], self.keys(table), partial(self._references.importance, table)
            )
            for table, entry in self._entries.items()
            if found[entry.id]
        }

    def forms(self, beginnings: Sequence[str], lengths: range, limit: int) -> dict[str, int]:
        sizes: dict[str, int] = {}
        for beginning in beginnings:
            bounds = {"min": lengths[0], "max": lengths[-1], "limit": max(0, limit - len(sizes))}
            for form, size in self._connection.execute(_FORMS, self._range(beginning) | bounds):
                sizes[form] = sizes.get(form, 0) + size
        return sizes

    def _lists(self, tokens: Iterable[Token]) -> Iterable[Sequence[Any]]:
        """The stored postings of the tokens, each list once."""
        prefixes = {token.form for token in tokens if token.is_prefix}
        stems = sorted({token.stem for token in tokens if not token.is_prefix})
        values = {f"stem{number}": stem for number, stem in enumerate(stems)}
        rows = self._store.select(self._connection, _of_stems(len(stems)), values) if stems else ()
        lists = [row for row in rows if not row[1].startswith(tuple(prefixes))]
        for prefix in sorted(prefixes):
            if not prefix.startswith(tuple(prefixes - {prefix})):
                completions = self._connection.execute(_PREFIXED, self._range(prefix)).all()
                if len(completions) > MAX_COMPLETIONS:
                    raise LimitReached(
                        f"More than {MAX_COMPLETIONS:,} words begin with {prefix!r}. "
                        "Type more of the word."
                    )
                lists += completions
        return lists

    def _range(self, beginning: str) -> dict[str, object]:
        entries = [entry.id for entry in self._entries.values()]
        return {"low": beginning, "high": beginning + "\U0010ffff", "entries": entries}

    def current_keys(self, table: Table) -> StoredKeys | None:
        return self.keys(table) if table.searched and not self._entries[table].stale else None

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


@lru_cache(maxsize=64)
def _of_stems(count: int) -> sa.Select[Any]:
    stems = [sa.bindparam(f"stem{number}", type_=sa.Text) for number in range(count)]
    is_own_stem = postings.c.form.in_(stems) & postings.c.stem.is_(None)
    return _LISTS.where(is_own_stem | postings.c.stem.in_(stems))
