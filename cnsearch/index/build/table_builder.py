"""Writing the postings and keys of one table.

A segment is sorted in a thread while the next one fills, so at most two are in memory.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from itertools import count

from cnsearch.index.build.inverter import Inverter, PostingLists
from cnsearch.index.build.rows import Batch
from cnsearch.index.codecs.key_blocks import BLOCK_ROWS, encode_block, encode_key
from cnsearch.index.codecs.posting_bytes import encode
from cnsearch.index.store import tables
from cnsearch.index.store.write_transaction import WriteTransaction
from cnsearch.schema.model import Key, Table
from cnsearch.text.language import Language


class TableBuilder:
    def __init__(
        self,
        transaction: WriteTransaction,
        table: Table,
        language: Language,
        entry: Mapping[str, object],
    ) -> None:
        self._transaction = transaction
        self._language = language
        self._inverter = Inverter(table.searched)
        self._segments = count()
        self.entry = transaction.add(**entry, stale=False, statistics="[]")
        self._blocks = count()
        self._keys: list[Key] = []
        """The keys that do not fill a block yet."""

    def build(self, batches: Iterable[Batch], advance: Callable[[int], None]) -> None:
        sorting: Future[PostingLists] | None = None
        with ThreadPoolExecutor(1, "cnsearch-sorter") as sorter:
            for batch in batches:
                self._inverter.add(batch.cells)
                self._keys += batch.keys
                self._write_keys(len(self._keys) - len(self._keys) % BLOCK_ROWS)
                if sorting and (sorting.done() or self._inverter.is_full):
                    self._write_segment(sorting.result())
                    sorting = None
                if self._inverter.is_full:
                    sorting = sorter.submit(self._inverter.take_segment().by_form)
                advance(len(batch.keys))
        if sorting:
            self._write_segment(sorting.result())
        self._write_keys(len(self._keys))
        self._write_segment(self._inverter.flush())
        statistics = json.dumps([asdict(column) for column in self._inverter.statistics])
        self._transaction.amend(self.entry, row_count=self._inverter.rows, statistics=statistics)

    def _write_keys(self, how_many: int) -> None:
        blocks = [self._keys[at : at + BLOCK_ROWS] for at in range(0, how_many, BLOCK_ROWS)]
        del self._keys[:how_many]
        rows = (
            (self.entry, next(self._blocks), encode_key(keys[0]).encode(), encode_block(keys))
            for keys in blocks
        )
        self._transaction.insert(tables.key_blocks, rows)

    def _write_segment(self, lists: PostingLists) -> None:
        segment = next(self._segments)
        rows = (
            (form, self.entry, segment, self._other_stem(form), encode(postings))
            for form, postings in lists
        )
        self._transaction.insert(tables.postings, rows)

    def _other_stem(self, form: str) -> str | None:
        stem = self._language.stem(form)
        return None if stem == form else stem
