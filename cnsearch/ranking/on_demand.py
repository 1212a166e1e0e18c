"""The scores of millions of matched rows, worked out only for those that a search asks about."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from cnsearch.index.codecs.arrays import Integers, running_total
from cnsearch.matching.crowded import CrowdedMatches
from cnsearch.matching.table_matches import NO_PLACES, Excerpt, Places
from cnsearch.matching.tuple_sets import TupleSet
from cnsearch.ranking.base import RowScores, Units
from cnsearch.ranking.ceilings import Ceilings
from cnsearch.runtime.caching import cached_property

_SMALL_SET = 2048
"""Such a tuple set is scored at once, for its best row may fall far short of the bound."""
_FEWEST_SAMPLED, _FIRST_ROWS, _ROWS_A_SAMPLED = 512, 4096, 32
_ROWS_A_CONTENDER = 8
_SURPLUS = 3
_BLOCK = 16_384
_SCORED_AT_ONCE = 32_768
"""Rows. It bounds the memory, and the time between two looks at the deadline."""
_SMALL_BATCH = 8192
"""Small tuple sets are scored together, about so many rows at a time."""


class OnDemand(RowScores):
    def __init__(
        self, found: CrowdedMatches, score: Callable[[Excerpt], Units], ceilings: Ceilings
    ) -> None:
        super().__init__(NO_PLACES, ceilings.unmatched)
        self._found = found
        self._score = score
        self._ceilings = ceilings
        self._blocks: dict[int, Units] = {}
        self._firsts: dict[int, tuple[Places, Units]] = {}
        self._later: dict[int, tuple[Places, Units]] = {}
        self._small_batches: dict[int, tuple[Places, Units]] = {}

    def of(self, places: Places, words: int = -1) -> Units:
        """It is quicker if the rows are known to hold no other words than `words`."""
        if len(places) <= _SCORED_AT_ONCE:
            return self._score(self._found.excerpt(places, words))
        parts = np.split(places, range(_SCORED_AT_ONCE, len(places), _SCORED_AT_ONCE))
        return np.concatenate([self.of(part, words) for part in parts])

    def best(self, tuple_set: TupleSet) -> int:
        if tuple_set.count > _SMALL_SET:
            return self._ceilings.best(tuple_set.words)
        return int(self.sample(tuple_set).max(initial=self.unmatched))

    def sample(self, tuple_set: TupleSet) -> Units:
        count = max(_FEWEST_SAMPLED, tuple_set.count // _ROWS_A_SAMPLED)
        return self._first(tuple_set, min(count, _FIRST_ROWS))[1]

    def contenders(self, tuple_set: TupleSet, count: int) -> tuple[Places, Units]:
        """The first rows set a mark, and win a tie with any later row.

        It is at first the highest that they suggest, and at last one that they alone live up to.
        """
        first, ample = self.sample(tuple_set), max(_FIRST_ROWS, _ROWS_A_CONTENDER * count)
        if max(len(first), ample) < tuple_set.count:
            for mark in _likely_marks(first, tuple_set.count, ample, count):
                places, scores = self.contenders_from(tuple_set, mark + 1)
                if np.count_nonzero(scores > mark) + np.count_nonzero(first == mark) >= count:
                    return places, scores
        places, scores = self._first(tuple_set, ample)
        if len(places) == tuple_set.count:
            return places, scores
        return self.contenders_from(tuple_set, int(np.sort(scores)[-count]) + 1)

    def contenders_from(self, tuple_set: TupleSet, score: int) -> tuple[Places, Units]:
        """The first rows, and the later ones that have a word in a cell that is short enough."""
        words, (places, scores) = tuple_set.words, self._first(tuple_set, 1)
        if len(places) == tuple_set.count:
            return places, scores
        later = self._found.in_short_cells(words, self._ceilings.longest_cells(words, score - 1))
        if not len(later := later[later.searchsorted(places[-1], "right") :]):
            return places, scores
        return np.append(places, later), np.append(scores, self._of_later(words, later))

    def at(self, place: int) -> int:
        """A caller who asks for one row at a time will ask for many, so a block is scored."""
        if place < 0:
            return self.unmatched
        block, offset = divmod(place, _BLOCK)
        if block not in self._blocks:
            start = block * _BLOCK
            self._blocks[block] = self.of(np.arange(start, min(start + _BLOCK, self._found.size)))
        return self._blocks[block].item(offset)

    def _of_later(self, words: int, places: Places) -> Units:
        """Most rows of one question come up again in the next, which asks for a lower score."""
        if words in self._later:
            known, scores = self._later[words]
            at = known.searchsorted(places)
            new = (known.take(at, mode="clip") != places).nonzero()[0]
            scores = scores.take(at, mode="clip")
            if not len(new):
                return scores
            scores[new] = self.of(places.take(new), words)
        else:
            scores = self.of(places, words)
        self._later[words] = places, scores
        return scores

    def _first(self, tuple_set: TupleSet, count: int) -> tuple[Places, Units]:
        """At least so many of its first rows, or all."""
        words = tuple_set.words
        if tuple_set.count <= _SMALL_SET:
            return self._small(words) if tuple_set.count else (NO_PLACES, NO_PLACES)
        if words not in self._firsts or len(self._firsts[words][0]) < min(count, tuple_set.count):
            places = self._found.first_with(words, count)
            self._firsts[words] = places, self.of(places, words)
        return self._firsts[words]

    def _small(self, words: int) -> tuple[Places, Units]:
        """All the rows of a small tuple set. The others of its batch are scored with it."""
        every, starts, firsts = self._small_sets
        at = int(every.searchsorted(words))
        batch = bisect_right(firsts, at) - 1
        if batch not in self._small_batches:
            members = every[firsts[batch] : firsts[batch + 1]].tolist()
            places = np.concatenate(list(map(self._found.places_with, members)))
            self._small_batches[batch] = places, self.of(places)
        places, scores = self._small_batches[batch]
        own = slice(*starts[at : at + 2] - starts[firsts[batch]])
        return places[own], scores[own]

    @cached_property
    def _small_sets(self) -> tuple[Integers, Integers, list[int]]:
        """Their words in order, how many rows come before each, and the first set of each batch."""
        sets = self._found.sets
        words, counts = (np.fromiter(each, np.int64, len(sets)) for each in (sets, sets.values()))
        order = words.argsort(kind="stable")
        order = order.compress(counts.take(order) <= _SMALL_SET)
        starts = running_total(counts.take(order))
        firsts = np.diff(starts[:-1] // _SMALL_BATCH, prepend=-1).nonzero()[0]
        return words.take(order), starts, [*firsts.tolist(), len(order)]


def _likely_marks(first: Units, rows: int, ample: int, count: int) -> list[int]:
    """Going by the first of so many rows, a score that `count` just beat, and one with some spare.

    A mark is left out if `ample` rows would set one as high.

    >>> first = np.array([9, 7, 7, 7, 5, 5, 3, 1])
    >>> _likely_marks(first, 80, 12, 12), _likely_marks(first, 80, 20, 12)
    ([7, 5], [7])
    """
    levels, ties = (each[::-1] for each in np.unique(first, return_counts=True))
    reached = ties.cumsum() / len(first)
    beating = (reached - ties / len(first)) * rows
    is_higher = reached * ample < count
    marks = (
        levels.compress(is_higher & fits)[:1]
        for fits in (beating + ties >= count, beating >= _SURPLUS * count)
    )
    return sorted(set(np.concatenate([*marks]).tolist()), reverse=True)
