"""Writing the postings and keys of one table.

A segment is sorted in a thread while the next one fills. Memory holds no more than those two.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import asdict
from itertools import count

from cnsearch.index.store import tables
from cnsearch.index.store.writing import Writing
from cnsearch.index.build.inverter import Inverter, Lists
from cnsearch.index.codecs.key_blocks import BLOCK_ROWS, encode_block, encode_key
from cnsearch.index.codecs.posting_bytes import encode
from cnsearch.index.build.rows import Batch
from cnsearch.schema.model import Key, Table
from cnsearch.text.language import Language


class KeyWriter:
    """Takes the keys of a table in order."""

    def __init__(self, writing: Writing, entry: int) -> None:
        self._writing = writing
        self._entry = entry
        self._numbers = count()
        self._keys: list[Key] = []

    def add(self, keys: Iterable[Key]) -> None:
        self._keys += keys
        self._write(len(self._keys) - len(self._keys) % BLOCK_ROWS)

    def finish(self) -> None:
        self._write(len(self._keys))

    def _write(self, how_many: int) -> None:
        blocks = [self._keys[at : at + BLOCK_ROWS] for at in range(0, how_many, BLOCK_ROWS)]
        del self._keys[:how_many]
        self._writing.insert(
            tables.key_blocks,
            (
                (self._entry, next(self._numbers), encode_key(keys[0]).encode(), encode_block(keys))
                for keys in blocks
            ),
        )


class TableBuilder:
    def __init__(
        self,
        writing: Writing,
        table: Table,
        language: Language,
        entry: Mapping[str, object],
    ) -> None:
        self._writing = writing
        self._language = language
        self._inverter = Inverter(table.searched)
        self._segments = count()
        self.entry = writing.add(**entry, stale=False, statistics="[]")
        self._keys = KeyWriter(writing, self.entry)

    def build(self, batches: Iterable[Batch], advance: Callable[[int], None]) -> None:
        sorting: Future[Lists] | None = None
        with ThreadPoolExecutor(1, "cnsearch-sorter") as sorter:
            for batch in batches:
                self._inverter.add(batch.cells)
                self._keys.add(batch.keys)
                if sorting and (sorting.done() or self._inverter.is_full):
                    self._write_segment(sorting.result())
                    sorting = None
                if self._inverter.is_full:
                    sorting = sorter.submit(self._inverter.take_segment().by_form)
                advance(len(batch.keys))
        if sorting:
            self._write_segment(sorting.result())
        self._keys.finish()
        self._write_segment(self._inverter.flush())
        statistics = json.dumps([asdict(column) for column in self._inverter.statistics])
        self._writing.amend(self.entry, row_count=self._inverter.rows, statistics=statistics)

    def _write_segment(self, lists: Lists) -> None:
        segment = next(self._segments)
        self._writing.insert(
            tables.postings,
            (
                (form, self.entry, segment, self._other_stem(form), encode(postings))
                for form, postings in lists
            ),
        )

    def _other_stem(self, form: str) -> str | None:
        stem = self._language.stem(form)
        return None if stem == form else stem
