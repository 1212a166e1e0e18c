"""The scores of millions of matched rows, worked out only for those that a search asks about."""

from collections.abc import Callable

import numpy as np

from cnsearch.caching import cached_property
from cnsearch.matching.crowded import CrowdedMatches
from cnsearch.matching.matches import TupleSet
from cnsearch.matching.table_matches import NO_PLACES, Excerpt, Places
from cnsearch.ranking.base import RowScores, Units
from cnsearch.ranking.ceilings import Ceilings

_SMALL_SET = 2048
"""Such a tuple set is scored at once, for its best row may fall far short of the bound."""
_FEWEST_SAMPLED, _FIRST_ROWS, _ROWS_A_SAMPLED = 512, 4096, 32
_ROWS_A_CONTENDER = 8
_SURPLUS = 3
_BLOCK = 16_384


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

    def of(self, places: Places) -> Units:
        return self._score(self._found.excerpt(places))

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
            scores[new] = self._score(self._found.excerpt(places.take(new), words))
        else:
            scores = self._score(self._found.excerpt(places, words))
        self._later[words] = places, scores
        return scores

    def _first(self, tuple_set: TupleSet, count: int) -> tuple[Places, Units]:
        """At least so many of its first rows, or all."""
        words = tuple_set.words
        if tuple_set.count <= _SMALL_SET:
            return self._small.get(words, (NO_PLACES, NO_PLACES))
        if words not in self._firsts or len(self._firsts[words][0]) < min(count, tuple_set.count):
            places = self._found.first_with(words, count)
            self._firsts[words] = places, self._score(self._found.excerpt(places, words))
        return self._firsts[words]

    @cached_property
    def _small(self) -> dict[int, tuple[Places, Units]]:
        found = self._found
        sets = {w: found.places_with(w) for w, count in found.sets.items() if count <= _SMALL_SET}
        if not sets:
            return {}
        scores = self.of(np.concatenate(list(sets.values())))
        parts = np.split(scores, np.cumsum([len(places) for places in sets.values()])[:-1])
        return dict(zip(sets, zip(sets.values(), parts, strict=True), strict=True))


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
