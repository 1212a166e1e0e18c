"""The scores of millions of matched rows, worked out only for those that a search asks about."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from cnsearch.matching.crowded import CrowdedMatches
from cnsearch.matching.matches import TupleSet
from cnsearch.matching.table_matches import Excerpt, Places
from cnsearch.ranking.base import RowScores, Units

_SMALL_SET = 2048
"""Such a tuple set is scored at once, for its best row may fall far short of the bound."""
_BLOCK = 16_384


class OnDemand(RowScores):
    def __init__(
        self,
        found: CrowdedMatches,
        score: Callable[[Excerpt], Units],
        bound: Callable[[int], int],
        unmatched: int,
    ) -> None:
        """No row that holds exactly some words scores above their `bound`."""
        super().__init__(np.empty(0, np.int64), unmatched)
        self._found = found
        self._score = score
        self._bound = bound
        self._blocks: dict[int, Units] = {}

    def of(self, places: Places) -> Units:
        return self._score(self._found.excerpt(places))

    def batches(self, tuple_set: TupleSet) -> Iterator[tuple[Places, Units]]:
        if tuple_set.words in self._small:
            yield self._small[tuple_set.words]
        elif tuple_set.count:
            for places in self._found.batches(tuple_set.words):
                yield places, self._score(self._found.excerpt(places, tuple_set.words))

    def best(self, tuple_set: TupleSet) -> int:
        if tuple_set.words in self._small:
            return int(self._small[tuple_set.words][1].max())
        return self._bound(tuple_set.words) if tuple_set.count else self.unmatched

    def at(self, place: int) -> int:
        """A caller who asks for one row at a time will ask for many, so a block is scored."""
        if place < 0:
            return self.unmatched
        block, offset = divmod(place, _BLOCK)
        if block not in self._blocks:
            start = block * _BLOCK
            self._blocks[block] = self.of(np.arange(start, min(start + _BLOCK, self._found.size)))
        return self._blocks[block].item(offset)

    @cached_property
    def _small(self) -> dict[int, tuple[Places, Units]]:
        found = self._found
        sets = {w: found.places_with(w) for w, count in found.sets.items() if count <= _SMALL_SET}
        if not sets:
            return {}
        scores = self.of(np.concatenate(list(sets.values())))
        parts = np.split(scores, np.cumsum([len(places) for places in sets.values()])[:-1])
        return dict(zip(sets, zip(sets.values(), parts, strict=True), strict=True))
