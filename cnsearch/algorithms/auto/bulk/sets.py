"""The tuple sets of one table, as arrays.

A row's *quality* is its score divided by the number of query words that it holds.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.ranking.base import ROW_UNIT
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Table

Numbers: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

NEVER = -1e9
"""The quality of a word that no row in question holds."""
_COUNTLESS = 1e15
"""Stands for the count of unmatched rows, so that no plan lists them."""
_SETS_AT_ONCE = 4096
"""Bounds the memory for comparing each tuple set with each quality."""


class TupleSetArrays:
    """A table's tuple sets, but for the one with no words."""

    def __init__(self, search: Search, joins: Joins, table: Table) -> None:
        self._deadline = search.deadline
        own = [words for words in search.matches.tuple_sets[table] if words]
        self.ranked = [joins.whole(table, words).ranked for words in paced(own, self._deadline)]
        self.words: Numbers = np.array(own, np.intp)
        self.holds = flags_of(self.words, len(search.matches.query.terms))
        self.units = ROW_UNIT * np.bitwise_count(self.words).astype(np.int64)
        self.best: Floats = np.array([each.best for each in self.ranked]) / self.units
        """The best quality in each tuple set."""
        self.by_word: Floats = np.where(self.holds, self.best[:, None], NEVER).max(0, initial=NEVER)
        """The best quality of a row that holds each word."""

    def cuts(self, by_word: Floats) -> Floats:
        """For each set, the lowest quality that is given for one of its words."""
        return np.asarray(np.where(self.holds, by_word, np.inf).min(axis=1))

    def holders(self, qualities: Floats) -> Floats:
        """For each quality and each word, about how many rows reach it and hold the word."""
        holders = np.zeros((len(qualities), self.holds.shape[1]))
        for first in range(0, len(self.words), _SETS_AT_ONCE):
            some = slice(first, first + _SETS_AT_ONCE)
            holders += self._counts(qualities, some) @ self.holds[some]
        return holders

    def _counts(self, qualities: Floats, some: slice) -> Floats:
        """For each quality and each of some sets, about how many rows reach the quality.

        A count that takes in unmatched rows is `_COUNTLESS`.
        """
        is_reached = qualities[:, None] <= self.best[some]
        counts = np.zeros(is_reached.shape)
        for at in paced(np.flatnonzero(is_reached.any(axis=0)).tolist(), self._deadline):
            ranked, scores = self.ranked[some.start + at], qualities * self.units[some.start + at]
            counts[:, at] = 1 + ranked.counts_from(scores)
            if ranked.tuple_set.is_open:
                counts[scores <= ranked.unmatched + 1, at] = _COUNTLESS
        return np.where(is_reached, counts, 0)


def flags_of(words: Numbers, count: int) -> Flags:
    """
    >>> flags_of(np.array([0b110]), 3).tolist()
    [[False, True, True]]
    """
    return np.asarray(words[:, None] & 1 << np.arange(count) != 0)
