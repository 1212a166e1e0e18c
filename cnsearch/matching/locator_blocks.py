"""How the index stores a locator: for each row a hash of its value, and its number.

Rows are taken a segment at a time. A segment is sorted by hash and cut into blocks at even steps of
the hash, so a value's rows are in one block of each segment.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.damage import inflate
from cnsearch.matching.key_blocks import lines
from cnsearch.sql.lookups import Values

Pairs = NDArray[np.uint64]
"""A hash in the upper half, and a row's number in the lower."""

NO_PAIRS: Pairs = np.empty(0, np.uint64)

_PAIR = np.dtype("<u8")
_BLOCK_ROWS = 128
_HALF, _LOWER = np.uint64(32), np.uint64(2**32 - 1)
_SCATTER = np.uint32(0x9E3779B1)


def hashes_of(values: Sequence[Values]) -> NDArray[np.uint64]:
    sums = np.fromiter(map(zlib.crc32, map(str.encode, lines(values))), np.uint32, len(values))
    return (sums * _SCATTER).astype(np.uint64)


def pairs_of(columns: Sequence[Sequence[str | None]], first_row: int) -> Pairs:
    """Of consecutive rows. One with a NULL joins nothing, and is left out."""
    values = list(zip(*columns, strict=True))
    rows = np.arange(first_row, first_row + len(values), dtype=np.uint64)
    if any(None in column for column in columns):
        is_whole = [None not in each for each in values]
        values, rows = list(compress(values, is_whole)), rows.compress(is_whole)
    return hashes_of(values) << _HALF | rows


def rows_in(blocks: Iterable[bytes], hashes: NDArray[np.uint64]) -> NDArray[np.int64]:
    """The numbers of the rows that have one of the hashes, in order."""
    pairs, wanted = np.frombuffer(b"".join(map(inflate, blocks)), _PAIR), np.sort(hashes)
    own = pairs >> _HALF
    found = pairs.compress(wanted.take(wanted.searchsorted(own), mode="clip") == own)
    return np.sort((found & _LOWER).astype(np.int64))


class Layout(NamedTuple):
    """Blocks are numbered through all the segments."""

    rows: int
    segment_rows: int

    @property
    def segments(self) -> int:
        return -(-self.rows // self.segment_rows)

    def encode(self, segment: int, pairs: Pairs) -> Iterator[tuple[int, bytes]]:
        """It sorts `pairs` in place."""
        pairs.sort()
        count = self._blocks
        lowest = -(-(np.arange(count, dtype=np.int64) << 32) // count)
        bounds = [*pairs.searchsorted(lowest.astype(np.uint64) << _HALF).tolist(), len(pairs)]
        for number, (start, end) in enumerate(pairwise(bounds), segment * count):
            yield number, zlib.compress(pairs[start:end].astype(_PAIR).tobytes(), 1)

    def blocks_of(self, hashes: NDArray[np.uint64]) -> list[int]:
        own = np.unique(hashes * np.uint64(self._blocks) >> _HALF).astype(np.int64)
        return list((own + self._blocks * np.arange(self.segments)[:, None]).ravel().tolist())

    @property
    def _blocks(self) -> int:
        """Of each segment."""
        return min(self.rows, self.segment_rows) // _BLOCK_ROWS + 1
