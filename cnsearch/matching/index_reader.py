"""Looking words up in the index."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from cnsearch.errors import LimitReached
from cnsearch.index.changes.references import References
from cnsearch.index.codecs.keys import StoredKeys
from cnsearch.index.codecs.posting_bytes import decode
from cnsearch.index.codecs.postings import AnyPostings
from cnsearch.index.store.entries import Entry
from cnsearch.index.store.read_transaction import ReadTransaction, placeholders
from cnsearch.matching.amounts import amount_postings
from cnsearch.matching.matcher import Lexicon
from cnsearch.matching.passing import PassingRows
from cnsearch.matching.table_matches import NO_OCCURRENCES, Occurrences
from cnsearch.query.model import Query
from cnsearch.query.tokens import TokenSet
from cnsearch.schema.model import Table
from cnsearch.text.language import Language

MAX_COMPLETIONS = 100_000
_VALUES_AT_ONCE = 5000
"""The most forms or key blocks that one statement asks for, as a store limits its parameters."""

_LISTS = "SELECT form, entry, segment, stem, data FROM cnsearch_postings"
_OF_STEMS = _LISTS + " WHERE form IN {0} AND stem IS NULL OR stem IN {0}"
_SIZES = "SELECT form, length(data) FROM cnsearch_postings"
_FIRST_KEYS = "SELECT first_key FROM cnsearch_key_blocks WHERE entry = ? ORDER BY block"
_BLOCKS = "SELECT block, data FROM cnsearch_key_blocks WHERE entry = ? AND block IN "


class IndexReader(Lexicon):
    def __init__(
        self,
        transaction: ReadTransaction,
        entries: Mapping[Table, Entry],
        references: References,
        language: Language,
    ) -> None:
        self._transaction = transaction
        self._references = references
        self._language = language
        self._deadline = references.session.deadline
        self._entries = entries
        self._passing = PassingRows(references.session)
        self.statistics = {table: entry.table_statistics for table, entry in entries.items()}
        self.stale = [table for table, entry in entries.items() if entry.stale]

    def occurrences(self, query: Query) -> dict[Table, Occurrences]:
        # A store may hold other sources too, whose entries are passed over.
        found: dict[int, list[tuple[str, str, AnyPostings]]] = {
            entry.id: [] for entry in self._entries.values()
        }
        for form, entry_id, _, stem, data in self._lists(query.token_set):
            self._deadline.check()
            if entry_id in found:
                found[entry_id] += [(form, stem or form, part) for part in decode(data)]
        for table, entry in self._entries.items() if query.amounts else ():
            reader, keys = self._references.session, self.keys(table)
            found[entry.id] += amount_postings(reader, table, keys, query, self._language)
        occurrences = {
            table: Occurrences(
                found[entry.id], self.keys(table), partial(self._references.importance, table)
            )
            for table, entry in self._entries.items()
            if found[entry.id] or table.name in query.tests
        }
        for table in [t for t in occurrences if t.name in query.tests] if query.tests else ():
            occurrences[table] = self._with_passing(occurrences[table], table, query)
        return occurrences

    def _with_passing(self, found: Occurrences, table: Table, query: Query) -> Occurrences:
        if not table.searched:  # the index has no keys of such a table
            return self._passing.added_to(NO_OCCURRENCES, table, query)
        return replace(found, passing=self._passing.by_number(table, query, found.keys))

    def forms(self, beginnings: Sequence[str], lengths: range, limit: int) -> dict[str, int]:
        sizes: dict[str, int] = {}
        rest = "AND length(form) BETWEEN ? AND ? ORDER BY form LIMIT ?"
        for beginning in beginnings:
            bounds = lengths[0], lengths[-1], max(0, limit - len(sizes))
            for form, size in self._beginning_with("form", beginning, _SIZES, rest, *bounds):
                sizes[form] = sizes.get(form, 0) + size
        return sizes

    def _lists(self, tokens: TokenSet) -> list[Sequence[Any]]:
        """The stored postings of the tokens, each list once, in the order of their forms."""
        select, rows = self._transaction.select, list[Sequence[Any]]()
        stems, forms = list(tokens.by_stem), list(tokens.by_form)
        if stems:
            rows += select(_OF_STEMS.format(placeholders(stems)), *stems, *stems)
        for start in range(0, len(forms), _VALUES_AT_ONCE):
            some = forms[start : start + _VALUES_AT_ONCE]
            rows += select(f"{_LISTS} WHERE form IN {placeholders(some)}", *some)
        for token in tokens.ranges:
            is_prefix = token.by == "beginning"
            sought = ("form", token.form) if is_prefix else ("stem", token.stem)
            completions = self._beginning_with(*sought, _LISTS, "LIMIT ?", MAX_COMPLETIONS + 1)
            if len(completions) > MAX_COMPLETIONS:
                raise LimitReached(
                    f"More than {MAX_COMPLETIONS:,} words {'begin' if is_prefix else 'end'} with "
                    f"{token.form!r}. Type more of the word."
                )
            rows += completions
        distinct = {tuple(row[:3]): row for row in rows}
        return [distinct[place] for place in sorted(distinct)]

    def _beginning_with(
        self, field: str, beginning: str, select: str, rest: str, *values: int
    ) -> list[Any]:
        self._deadline.check()
        entries = [entry.id for entry in self._entries.values()]
        # `+ 0` keeps the engine from choosing the index on entries over the one on forms or stems.
        where = f"WHERE {field} >= ? AND {field} < ? AND entry + 0 IN {placeholders(entries)}"
        bounds = beginning, beginning + "\U0010ffff"
        return self._transaction.select(f"{select} {where} {rest}", *bounds, *entries, *values)

    def current_keys(self, table: Table) -> StoredKeys | None:
        return self.keys(table) if table.searched and not self._entries[table].stale else None

    def keys(self, table: Table) -> StoredKeys:
        entry = self._entries[table]
        first_keys, blocks = partial(self._first_keys, entry), partial(self._blocks, entry)
        return StoredKeys(table, entry.key_cache, first_keys, blocks)

    def _first_keys(self, entry: Entry) -> Sequence[bytes]:
        return [key for (key,) in self._transaction.select(_FIRST_KEYS, entry.id)]

    def _blocks(self, entry: Entry, numbers: Sequence[int]) -> dict[int, bytes]:
        blocks: dict[int, bytes] = {}
        for start in range(0, len(numbers), _VALUES_AT_ONCE):
            part = numbers[start : start + _VALUES_AT_ONCE]
            blocks.update(self._transaction.select(_BLOCKS + placeholders(part), entry.id, *part))
        return blocks
