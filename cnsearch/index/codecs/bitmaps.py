"""Sets of row numbers as bits, so that one operation takes 64 rows at a time."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

BITS = np.dtype("<u8")
"""A chunk: 64 rows of a bitmap, with the first row in the lowest bit."""

Bits = NDArray[np.uint64]
RowNumbers = NDArray[np.intp]

_SPARSE = 4
"""Empty chunks or bytes are left out once at most 1 in this many has a bit set."""


def bits_of(rows: RowNumbers, chunks: int) -> Bits:
    """A bitmap of `chunks` chunks with the given rows set. The rows must be distinct.

    >>> bits_of(np.array([0, 2, 65]), 3).tolist()
    [5, 2, 0]
    """
    bits = np.zeros(chunks, BITS)
    np.add.at(bits, rows >> 6, np.uint64(1) << (rows & 63).astype(BITS))
    return bits


def flags_of(bits: Bits | NDArray[np.uint8]) -> NDArray[np.bool_]:
    return np.unpackbits(bits.view(np.uint8), bitorder="little").view(np.bool_)


def rows_of(bits: Bits) -> RowNumbers:
    """The rows that are set, in ascending order.

    >>> rows_of(np.array([5, 2, 0], BITS)).tolist()
    [0, 2, 65]
    """
    octets = bits.view(np.uint8)
    if _SPARSE * np.count_nonzero(octets) > len(octets):
        return flags_of(bits).nonzero()[0]
    at = (octets != 0).nonzero()[0]
    rows = flags_of(octets.take(at)).nonzero()[0]
    return np.asarray(at.take(rows >> 3) << 3 | rows & 7)


def count_of(bits: Bits) -> int:
    return int(np.bitwise_count(bits).sum())


class RowProbe:
    """Rows in any order, prepared for lookups in several bitmaps, which must cover them all."""

    def __init__(self, rows: RowNumbers) -> None:
        self._chunks = rows >> 6
        self._shifts = (rows & 63).astype(BITS)

    def are_in(self, bits: Bits) -> NDArray[np.bool_]:
        return _is_odd(bits.take(self._chunks) >> self._shifts)

    def ranks(self, bits: Bits, totals: RowNumbers) -> tuple[RowNumbers, RowNumbers]:
        """The indices of the rows that are set in `bits`, and the rank of each among set rows.

        `totals` is `running_counts(bits)`.
        """
        chunks, shifted = self._chunks, bits.take(self._chunks) >> self._shifts
        found = _is_odd(shifted).nonzero()[0]
        if len(found) < len(chunks):
            chunks, shifted = chunks.take(found), shifted.take(found)
        return found, totals.take(chunks) - np.bitwise_count(shifted)


def running_counts(bits: Bits) -> RowNumbers:
    return np.bitwise_count(bits).astype(np.intp).cumsum()


def select(bits: Bits, totals: RowNumbers, ranks: RowNumbers) -> RowNumbers:
    """The set rows that have the given ranks, from 0. `totals` is `running_counts(bits)`.

    >>> select(bits := np.array([5, 2], BITS), running_counts(bits), np.array([1, 2])).tolist()
    [2, 65]
    """
    chunks = totals.searchsorted(ranks, "right")
    own, from_there = bits.take(chunks), totals.take(chunks) - ranks
    offsets, from_there = np.zeros(len(ranks), np.uint8), from_there.astype(np.uint8)
    for step in np.array([32, 16, 8, 4, 2, 1], np.uint8):
        offsets += step * (np.bitwise_count(own >> (offsets + step)) >= from_there).view(np.uint8)
    return np.asarray(chunks << 6 | offsets)


class Subset(NamedTuple):
    """A bitmap, maybe without its empty chunks."""

    bits: Bits
    chunks: RowNumbers | None = None
    """The number of each chunk, if some are left out."""

    def rows(self, at_least: int | None = None) -> RowNumbers:
        """The rows in order: all, or the first `at_least` and the rest of the last one's chunk."""
        bits = self.bits
        if at_least is not None:
            totals = running_counts(bits[:at_least])  # most bitmaps have a row a chunk, or more
            totals = totals if totals[-1] >= at_least else running_counts(bits)
            bits = bits[: totals.searchsorted(at_least) + 1]
        rows = rows_of(bits)
        return rows if self.chunks is None else self.chunks.take(rows >> 6) << 6 | rows & 63


def partition(
    whole: Bits, bitmaps: Mapping[int, Bits], most_parts: float = math.inf
) -> dict[int, Subset] | None:
    """The rows of `whole`, by the sum of the keys of the bitmaps that have them.

    Each bitmap may double the number of parts. Returns None once there are more than `most_parts`.

    >>> whole, first, second = np.array([[0b111], [0b011], [0b010]], BITS)
    >>> parts = partition(whole, {1: first, 4: second})
    >>> {key: part.rows().tolist() for key, part in parts.items()}
    {5: [1], 1: [0], 0: [2]}
    """
    parts = {0: Subset(whole)} if whole.any() else {}
    for key, bitmap in bitmaps.items():
        before, parts = parts, {}
        for keys, (bits, chunks) in before.items():
            inside = bits & (bitmap if chunks is None else bitmap.take(chunks))
            for total, some in (keys + key, inside), (keys, bits ^ inside):
                if not (used := np.count_nonzero(some)):
                    continue
                if _SPARSE * used > len(some):
                    parts[total] = Subset(some, chunks)
                else:
                    at = (some != 0).nonzero()[0]
                    parts[total] = Subset(some.take(at), at if chunks is None else chunks.take(at))
            if len(parts) > most_parts:
                return None
    return parts


def _is_odd(numbers: Bits) -> NDArray[np.bool_]:
    return (numbers.astype(np.uint8) & 1).view(np.bool_)
