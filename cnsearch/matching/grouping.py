"""The matched rows of a `BitmapMatches`, grouped by the words that they hold.

A few words make a few groups, and bitmaps find those soonest. Thirty frequent words make a group
for every other row, so the rows are then sorted by their words, and a group is a slice.
"""

from collections.abc import Mapping

import numpy as np

from cnsearch.index.codecs.arrays import Integers
from cnsearch.index.codecs.bitmaps import RowNumbers, Subset, count_of


class BitmapGrouping:
    """`counts` has the number of rows that hold exactly each set of words."""

    def __init__(self, subsets: Mapping[int, Subset]) -> None:
        self._subsets = subsets
        self.counts = {words: count_of(subset.bits) for words, subset in subsets.items()}

    def rows(self, words: int, at_least: int | None = None) -> RowNumbers:
        """One group's rows in order: all, or the first `at_least` and maybe a few more."""
        return self._subsets[words].rows(at_least)


class SortedGrouping:
    """The same interface as `BitmapGrouping`, from one sort of all the rows.

    >>> grouping = SortedGrouping(np.array([1, 4, 6]), np.array([0b11, 0b01, 0b11]))
    >>> grouping.counts, grouping.rows(0b11).tolist()
    ({1: 1, 3: 2}, [1, 6])
    """

    def __init__(self, rows: RowNumbers, words: Integers) -> None:
        """`words` has each row's mask. Rows and masks fit in 32 bits, so one sort orders both."""
        pairs = words.astype(np.uint64) << np.uint64(32) | rows.astype(np.uint64)
        pairs.sort()
        self._rows: RowNumbers = (pairs & np.uint64(2**32 - 1)).astype(np.intp)
        ordered = (pairs >> np.uint64(32)).astype(np.int64)
        firsts = np.diff(ordered, prepend=-1).nonzero()[0]
        self._words, self._starts = ordered.take(firsts), np.append(firsts, len(rows))
        self.counts = dict(zip(self._words.tolist(), np.diff(self._starts).tolist(), strict=True))

    def rows(self, words: int, at_least: int | None = None) -> RowNumbers:
        group = self._words.searchsorted(words)
        return self._rows[self._starts[group] : self._starts[group + 1]][:at_least]
