"""Keys of natural numbers, each as one integer, so that thousands are found in a few passes."""

import threading
from collections.abc import Sequence
from itertools import chain

import numpy as np

from cnsearch.engines.catalogue import Kind
from cnsearch.index.codecs.damage import IndexDamaged
from cnsearch.index.codecs.key_blocks import BLOCK_ROWS, FIELD, ROW
from cnsearch.index.codecs.key_forms import CACHED_BLOCKS, KeyForm, ReadBlocks, read_blocks
from cnsearch.index.codecs.naturals import (
    TOO_LARGE,
    Naturals,
    from_spaced,
    from_texts,
    packed,
    unpacked,
)
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Key, Table

_SPACED = bytes.maketrans((ROW + FIELD).encode() + b" ", b"  _")
_FILLER = TOO_LARGE
"""Pads the last block, and sorts after every key."""


class Unpackable(Exception):
    """The table has a key that cannot be packed."""


class _Pool:
    """Blocks end to end, in the order in which they were read. Unused room takes no memory."""

    def __init__(self, blocks: int, room: int) -> None:
        self.keys = np.empty(min(blocks, room) * BLOCK_ROWS, np.int64)
        self.starts = np.full(blocks, -1)
        """Where each block is in `keys`, or -1."""
        self._used = 0

    def has_room_for(self, blocks: int) -> bool:
        return self._used + blocks * BLOCK_ROWS <= len(self.keys)

    def add(self, number: int, keys: Naturals) -> None:
        if len(keys) > BLOCK_ROWS:
            raise IndexDamaged
        block = self.keys[self._used : self._used + BLOCK_ROWS]
        block[: len(keys)], block[len(keys) :] = keys, _FILLER
        self.starts[number] = self._used
        self._used += BLOCK_ROWS


class PackedKeys(KeyForm):
    """Keys of natural numbers as packed integers. Blocks are read when first needed."""

    def __init__(self, table: Table, first_keys: Sequence[Key]) -> None:
        self._width = len(table.identity)
        if not first_keys or any(column.kind is not Kind.INTEGER for column in table.identity):
            raise Unpackable
        self._firsts = self._pack(self._fields(first_keys))
        self._pool = _Pool(len(first_keys), TUNING.batch(CACHED_BLOCKS))
        self._adding = threading.Lock()

    def keys(self, rows: Sequence[int], read: ReadBlocks) -> list[Key]:
        fields = self.fields(np.array(rows), read).tolist()
        return list(zip(*[map(str, field) for field in fields], strict=True))

    def rows(self, keys: Sequence[Key], read: ReadBlocks) -> list[int]:
        return list(self.rows_with(self._fields(keys), read).tolist())

    def fields(self, rows: Naturals, read: ReadBlocks) -> Naturals:
        blocks, offsets = np.divmod(rows, BLOCK_ROWS)
        if blocks.max() >= len(self._firsts):
            raise IndexDamaged
        every, starts = self._find(blocks, read)
        if (numbers := every.take(starts + offsets)).max() == _FILLER:
            raise IndexDamaged
        return unpacked(numbers, self._width)

    def rows_with(self, fields: Naturals, read: ReadBlocks) -> Naturals:
        wanted = self._pack(fields)
        blocks = np.maximum(self._firsts.searchsorted(wanted, "right") - 1, 0)
        every, starts = self._find(blocks, read)
        at, step = starts.copy(), BLOCK_ROWS
        while step := step // 2:  # a binary search in all the blocks at once
            at += step * (every.take(at + step) <= wanted)
        rows = blocks * BLOCK_ROWS + at - starts
        return np.where(every.take(at) == wanted, rows, -1)

    def _find(self, blocks: Naturals, read: ReadBlocks) -> tuple[Naturals, Naturals]:
        """An array of keys, and where each block starts in it."""
        pool = self._pool
        if (starts := pool.starts.take(blocks)).min() >= 0:
            return pool.keys, starts
        with self._adding:
            pool, needed = self._pool, np.unique(blocks)
            missing = needed[pool.starts.take(needed) < 0]
            if not pool.has_room_for(len(missing)):
                # Not emptied in place, as other threads are reading it.
                room = max(len(needed), TUNING.batch(CACHED_BLOCKS))
                pool = self._pool = _Pool(len(self._firsts), room)
                missing = needed
            for number, text in read_blocks(missing.tolist(), read).items():
                numbers = from_spaced(text[:-1].translate(_SPACED))
                pool.add(number, self._pack(self._by_field(numbers)))
        return pool.keys, pool.starts.take(blocks)

    def _fields(self, keys: Sequence[Key]) -> Naturals:
        return self._by_field(from_texts(list(chain.from_iterable(keys))))

    def _by_field(self, numbers: Naturals | None) -> Naturals:
        if numbers is None:
            raise Unpackable
        if len(numbers) % self._width:
            raise IndexDamaged
        return numbers.reshape(-1, self._width).T

    def _pack(self, fields: Naturals) -> Naturals:
        numbers = packed(fields)
        if numbers.min() < 0 or numbers.max() == _FILLER:
            raise Unpackable
        return numbers
