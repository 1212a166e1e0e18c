"""A whole tuple set, best first: by score, then by key. It is scored and sorted as it is read."""

from bisect import bisect_left, bisect_right
from functools import cached_property

import numpy as np

from cnsearch.evaluate.search import Search
from cnsearch.matching.matches import TupleSet
from cnsearch.matching.table_matches import NO_PLACES, Places
from cnsearch.ranking.base import Units

_SORTED_AT_FIRST = 4096


class Ranked:
    """An open set ends in a long tie: the unmatched rows, which only the engine can list.

    Its matched rows that score no better are left to that tie.
    """

    def __init__(self, search: Search, tuple_set: TupleSet) -> None:
        row_scores = search.scorer.rows(tuple_set.table)
        self.tuple_set = tuple_set
        self.best = search.scorer.best(tuple_set)
        """No row scores higher."""
        self.unmatched = row_scores.unmatched
        self.table_rows = search.matches.statistics[tuple_set.table].rows
        self._batches = row_scores.batches(tuple_set)
        self._places, self._scores = NO_PLACES, NO_PLACES
        """Of the rows that have been scored, which are the first by key."""
        self._scored = self._at_best = 0
        self._head = NO_PLACES

    def head(self, count: int) -> tuple[Places, Units]:
        """The best rows before that tie. Once enough of them reach `best`, no others matter."""
        while self._at_best < count and self._scored < self.tuple_set.count:
            self._score_more()
        if len(self._head) < min(count, len(self._places)):
            self._head = self._sorted(max(4 * count, _SORTED_AT_FIRST))
        at = self._head[:count]
        return self._places.take(at), self._scores.take(at)

    def score_at(self, rank: int) -> int:
        """Of the row that has `rank` before it."""
        scores = self.head(rank + 1)[1]
        return scores.item(rank) if rank < len(scores) else self.unmatched

    def count_from(self, score: int) -> int:
        """About how many rows before the tie score at least that."""
        negated, counts = self._levels
        return counts[bisect_right(negated, -score)]

    def score_near(self, rank: int) -> int:
        """About `score_at`."""
        negated, counts = self._levels
        level = bisect_left(counts, rank + 1) - 1
        return -negated[level] if level < len(negated) else self.unmatched

    @cached_property
    def _levels(self) -> tuple[list[int], list[int]]:
        """The negated scores in order, and about how many rows come before each and at the end."""
        while not self._scored and self.tuple_set.count:
            self._score_more()
        negated, counts = np.unique(-self._scores, return_counts=True)
        totals = counts.cumsum() * self.tuple_set.count // max(1, self._scored)
        return negated.tolist(), [0, *totals.tolist()]

    def _score_more(self) -> None:
        places, scores = next(self._batches)
        self._scored += len(places)
        if self.tuple_set.is_open:
            is_above = scores > self.unmatched
            places, scores = places.compress(is_above), scores.compress(is_above)
        if self._scored < self.tuple_set.count:
            self._at_best += int(np.count_nonzero(scores == self.best))
        if len(self._places):
            places, scores = np.append(self._places, places), np.append(self._scores, scores)
        self._places, self._scores, self._head = places, scores, NO_PLACES
        vars(self).pop("_levels", None)

    def _sorted(self, count: int) -> Places:
        """The positions of at least so many of the best rows, if there are that many."""
        scores = self._scores
        if 2 * count >= len(scores):
            return (-scores).argsort(kind="stable")
        lowest = np.sort(scores)[-count]  # with many ties, quicker than a partition
        better, tied = (scores > lowest).nonzero()[0], (scores == lowest).nonzero()[0]
        chosen = np.concatenate([better, tied[: count - len(better)]])
        return chosen.take((-scores.take(chosen)).argsort(kind="stable"))
