"""A whole tuple set, best first: by score, then by key. It is scored and sorted as it is read."""

import numpy as np
from numpy.typing import NDArray

from cnsearch.algorithms.base import Search
from cnsearch.matching.table_matches import NO_PLACES, Places
from cnsearch.matching.tuple_sets import TupleSet
from cnsearch.ranking.base import Units
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.tuning import TUNING

_SORTED_AT_FIRST = 256
"""At least this many best rows are scored and sorted at once."""


class RankedTupleSet:
    """An open tuple set, whose words name the table or a column, ends in a long tie.

    The tie is its unmatched rows, which only the engine can list, and any matched rows that score
    no better than those.
    """

    def __init__(self, search: Search, tuple_set: TupleSet) -> None:
        self._row_scores = search.scorer.rows(tuple_set.table)
        self.tuple_set = tuple_set
        self.best = search.scorer.best(tuple_set)
        """No row scores higher."""
        self.unmatched = self._row_scores.unmatched
        self.table_rows = search.matches.statistics[tuple_set.table].rows
        self._places, self._scores = NO_PLACES, NO_PLACES
        self._sorted = 0

    def head(self, count: int) -> tuple[Places, Units]:
        """The places and scores of the best `count` rows, leaving out an open set's tie."""
        if self._sorted < min(count, self.tuple_set.count):
            self._sorted = max(2 * count, TUNING.frequent(_SORTED_AT_FIRST))
            places, scores = self._row_scores.contenders(self.tuple_set, self._sorted)
            order = _best_first(scores, self._sorted)
            if self.tuple_set.is_open:
                order = order.compress(scores.take(order) > self.unmatched)
            self._places, self._scores = places.take(order), scores.take(order)
        return self._places[:count], self._scores[:count]

    def score_at(self, rank: int) -> int:
        """The score of the row at `rank`, counted from 0."""
        scores = self.head(rank + 1)[1]
        return scores.item(rank) if rank < len(scores) else self.unmatched

    def counts_from(self, scores: NDArray[np.float64]) -> NDArray[np.intp]:
        """For each of the scores, about how many matched rows score at least that."""
        negated, counts = self._levels
        return counts.take(negated.searchsorted(-scores, "right"))

    def between(self, least: int, beyond: float) -> tuple[Places, Units]:
        """The rows with `least` <= score < `beyond`, leaving out an open set's tie."""
        least = max(least, self.unmatched + self.tuple_set.is_open)
        places, scores = self._row_scores.contenders_from(self.tuple_set, least)
        at = ((least <= scores) & (scores < beyond)).nonzero()[0]
        return places.take(at), scores.take(at)

    def score_near(self, rank: int) -> int:
        """An estimate of `score_at` that sorts no rows."""
        negated, counts = self._levels
        level = counts.searchsorted(rank + 1) - 1
        return -int(negated[level]) if level < len(negated) else self.unmatched

    @cached_property
    def _levels(self) -> tuple[Units, NDArray[np.intp]]:
        """A histogram from a sample: negated scores in order, and the rows ahead of each.

        The counts have one more entry, the total.
        """
        sample = np.sort(-self._row_scores.sample(self.tuple_set))
        if not len(sample):
            return sample, np.zeros(1, np.intp)
        ends = np.append((sample[1:] != sample[:-1]).nonzero()[0], len(sample) - 1)
        totals = (ends + 1) * self.tuple_set.count // len(sample)
        return sample.take(ends), np.append(0, totals)


def _best_first(scores: Units, count: int) -> Places:
    """The positions of the best `count` scores. Of equal ones, the earlier is the better."""
    if 2 * count >= len(scores):
        return (-scores).argsort(kind="stable")[:count]
    lowest = np.sort(scores)[-count]  # with many ties, quicker than a partition
    better, tied = (scores > lowest).nonzero()[0], (scores == lowest).nonzero()[0]
    chosen = np.concatenate([better, tied[: count - len(better)]])
    return chosen.take((-scores.take(chosen)).argsort(kind="stable"))
