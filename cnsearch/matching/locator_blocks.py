"""How the index stores a locator: for each row a hash of its value, and its address.

Rows are taken a segment at a time. A segment is sorted by hash and cut into blocks at even steps of
the hash, so a value's rows are in one block of each segment.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, pairwise
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.damage import checked, with_checksum

Pairs = NDArray[np.int64]
"""27 bits of hash, 25 of the page and 11 of the line."""
Hashes = NDArray[np.int64]

NO_PAIRS: Pairs = np.empty(0, np.int64)

_PAIR = np.dtype("<i8")
_BLOCK_ROWS = 64
_HASH_BITS, _ADDRESS_BITS, _LINE_BITS = 27, 36, 11
_SCATTER = np.uint32(0x9E3779B1)
_SPACED = str.maketrans("(,)", "   ")


def hashes_of(texts: Sequence[str]) -> Hashes:
    sums = np.fromiter(map(zlib.crc32, map(str.encode, texts)), np.uint32, len(texts))
    return (sums * _SCATTER).astype(np.int64) >> 32 - _HASH_BITS


def pairs_of(addresses: Sequence[str], columns: Iterable[Sequence[str | None]]) -> Iterator[Pairs]:
    """For each column of texts. A row with a NULL joins nothing, and is left out."""
    numbers = np.fromstring("".join(addresses).translate(_SPACED), np.int64, sep=" ")
    every = numbers[::2] << _LINE_BITS | numbers[1::2]
    for texts in columns:
        own = every
        if None in texts:
            is_whole = [text is not None for text in texts]
            texts, own = list(compress(texts, is_whole)), every.compress(is_whole)
        yield hashes_of(cast("Sequence[str]", texts)) << _ADDRESS_BITS | own


def pairs_in(blocks: Iterable[bytes], hashes: Hashes) -> Pairs:
    """Those that have one of the hashes."""
    pairs, wanted = np.frombuffer(b"".join(map(checked, blocks)), _PAIR), np.sort(hashes)
    own = pairs >> _ADDRESS_BITS
    return pairs.compress(wanted.take(wanted.searchsorted(own), mode="clip") == own)


def addresses_of(pairs: Pairs) -> list[str]:
    pages, lines = np.divmod(np.sort(pairs % 2**_ADDRESS_BITS), 2**_LINE_BITS)
    return [f"({page},{line})" for page, line in zip(pages.tolist(), lines.tolist(), strict=True)]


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
        lowest = -(-(np.arange(count, dtype=np.int64) << _HASH_BITS) // count)
        bounds = [*pairs.searchsorted(lowest << _ADDRESS_BITS).tolist(), len(pairs)]
        stored = pairs.astype(_PAIR, copy=False)
        for number, (start, end) in enumerate(pairwise(bounds), segment * count):
            yield number, with_checksum(stored[start:end].tobytes())

    def blocks_of(self, hashes: Hashes) -> list[int]:
        own = np.unique(hashes * self._blocks >> _HASH_BITS)
        return list((own + self._blocks * np.arange(self.segments)[:, None]).ravel().tolist())

    @property
    def _blocks(self) -> int:
        """Of each segment."""
        return min(self.rows, self.segment_rows) // _BLOCK_ROWS + 1
