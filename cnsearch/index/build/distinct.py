"""Counting different texts in bounded memory, by their k smallest hashes (Bar-Yossef et al.)."""

import zlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

_KEPT = 2048


class DistinctCounter:
    """The count depends only on the set of texts, not on their order or their batches.

    >>> DistinctCounter().add(["a", "b", "a", "", None])
    2
    """

    def __init__(self) -> None:
        self._smallest = np.empty(0, np.uint64)

    def merge(self, other: "DistinctCounter") -> None:
        self._keep(other._smallest)

    def add(self, texts: Iterable[str | None]) -> int:
        """Add the non-empty texts, and return the count so far."""
        encoded = list(map(str.encode, filter(None, texts)))
        hashes = np.fromiter(map(zlib.crc32, encoded), np.uint64, len(encoded)) << np.uint64(32)
        hashes |= np.fromiter(map(zlib.adler32, encoded), np.uint64, len(encoded))
        for _ in range(2):  # both checksums are linear, so similar texts need scattering
            hashes ^= hashes >> np.uint64(31)
            hashes *= np.uint64(0x9E3779B97F4A7C15)
        if len(self._smallest) > _KEPT:
            hashes = hashes[hashes < self._smallest[-1]]
        self._keep(hashes)
        if len(self._smallest) <= _KEPT:
            return len(self._smallest)
        return max(_KEPT + 1, _KEPT * 2**64 // int(self._smallest[-1]))

    def _keep(self, hashes: NDArray[np.uint64]) -> None:
        every = np.sort(np.concatenate([self._smallest, hashes]))
        self._smallest = np.delete(every, (every[1:] == every[:-1]).nonzero())[: _KEPT + 1]
