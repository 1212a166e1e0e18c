"""Keys of natural numbers, each as one integer, so that thousands are found in a few passes."""

import re
import threading
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import Kind
from cnsearch.matching.damage import IndexDamaged
from cnsearch.matching.key_blocks import BLOCK_ROWS, FIELD, ROW
from cnsearch.matching.key_forms import CACHED_BLOCKS, Form, ReadBlocks, read_blocks
from cnsearch.schema.model import Key, Table

Numbers = NDArray[np.int64]

_PADDED = re.compile(b" 0[0-9]")
_SPACED = bytes.maketrans((ROW + FIELD).encode() + b" ", b"  _")
_FILLER = 2**63 - 1
"""Stands after the last key, and sorts after it."""


class Unfit(Exception):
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

    def add(self, number: int, keys: Numbers) -> None:
        if len(keys) > BLOCK_ROWS:
            raise IndexDamaged
        block = self.keys[self._used : self._used + BLOCK_ROWS]
        block[: len(keys)], block[len(keys) :] = keys, _FILLER
        self.starts[number] = self._used
        self._used += BLOCK_ROWS


class Packed(Form):
    """It reads only the blocks that are asked about."""

    def __init__(self, table: Table, first_keys: Sequence[Key]) -> None:
        self._width = len(table.identity)
        self._bits = 63 // self._width
        self._mask = (1 << self._bits) - 1
        if not first_keys or any(column.kind is not Kind.INTEGER for column in table.identity):
            raise Unfit
        self._firsts = self._pack(first_keys)
        self._pool = _Pool(len(first_keys), CACHED_BLOCKS)
        self._adding = threading.Lock()

    def keys(self, rows: Sequence[int], read: ReadBlocks) -> list[Key]:
        blocks, offsets = np.divmod(np.array(rows), BLOCK_ROWS)
        if blocks.max() >= len(self._firsts):
            raise IndexDamaged
        every, starts = self._find(blocks, read)
        numbers, mask = every.take(starts + offsets), self._mask
        if numbers.max() == _FILLER:
            raise IndexDamaged
        shifts = reversed(range(0, self._bits * self._width, self._bits))
        return list(zip(*[map(str, (numbers >> by & mask).tolist()) for by in shifts], strict=True))

    def rows(self, keys: Sequence[Key], read: ReadBlocks) -> list[int]:
        wanted = self._pack(keys)
        blocks = np.maximum(self._firsts.searchsorted(wanted, "right") - 1, 0)
        every, starts = self._find(blocks, read)
        at, step = starts.copy(), BLOCK_ROWS
        while step := step // 2:  # a binary search in all the blocks at once
            at += step * (every.take(at + step) <= wanted)
        rows = blocks * BLOCK_ROWS + at - starts
        return list(np.where(every.take(at) == wanted, rows, -1).tolist())

    def _find(self, blocks: Numbers, read: ReadBlocks) -> tuple[Numbers, Numbers]:
        """An array of keys, and where each block starts in it."""
        pool = self._pool
        if (starts := pool.starts.take(blocks)).min() >= 0:
            return pool.keys, starts
        with self._adding:
            pool, needed = self._pool, np.unique(blocks)
            missing = needed[pool.starts.take(needed) < 0]
            if not pool.has_room_for(len(missing)):
                # Not emptied in place, as other threads are reading it.
                pool = self._pool = _Pool(len(self._firsts), max(len(needed), CACHED_BLOCKS))
                missing = needed
            for number, text in read_blocks(missing.tolist(), read).items():
                pool.add(number, self._parse(text))
        return pool.keys, pool.starts.take(blocks)

    def _pack(self, keys: Sequence[Key]) -> Numbers:
        texts: list[Any] = list(chain.from_iterable(keys))
        try:
            line = ROW + FIELD.join(texts) + ROW
        except TypeError:  # a NULL
            raise Unfit from None
        if line.count(FIELD) != len(texts) - 1 or ROW in line[1:-1]:
            raise Unfit
        return self._parse(line.encode(errors="replace"))

    def _parse(self, text: bytes) -> Numbers:
        spaced = text.translate(_SPACED)
        gaps = spaced.translate(None, b"0123456789")
        if gaps.strip(b" ") or b"  " in spaced or _PADDED.search(spaced):
            raise Unfit
        fields = np.fromstring(spaced, np.int64, sep=" ")
        if fields.max() >= self._mask:  # a number that is too long is read as the highest
            raise Unfit
        packed = fields[:: self._width]
        for at in range(1, self._width):
            packed = packed << self._bits | fields[at :: self._width]
        return packed
