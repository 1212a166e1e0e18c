"""The scores of millions of matched rows, worked out only for those that a search asks about."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from cnsearch.index.codecs.arrays import Integers, running_total
from cnsearch.matching.bitmapped import BitmapMatches
from cnsearch.matching.table_matches import NO_PLACES, Excerpt, Places
from cnsearch.matching.tuple_sets import TupleSet
from cnsearch.ranking.base import RowScores, Units
from cnsearch.ranking.ceilings import Ceilings
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.tuning import TUNING

_SMALL_SET_ROWS = 2048
"""A tuple set up to this size is scored whole, as its best row may fall far short of the bound."""
_FEWEST_SAMPLED, _MOST_SAMPLED, _SAMPLED_ONE_IN = 512, 4096, 32
"""A larger set's sample is its first rows: 1 in 32 of them, within these limits."""
_ROWS_PER_CONTENDER = 8
"""If the sample suggests no threshold, this many rows are scored for each row that is wanted."""
_SAFETY_FACTOR = 3
"""The cautious threshold is one that this many times the wanted rows are expected to beat."""
_BLOCK_ROWS = 16_384
_SCORED_AT_ONCE = 32_768
"""In rows. It bounds the memory, and the time between two checks of the deadline."""
_SMALL_BATCH_ROWS = 8192
"""Small tuple sets are scored together, in batches of about this size."""


class LazyRowScores(RowScores):
    def __init__(
        self, found: BitmapMatches, score: Callable[[Excerpt], Units], ceilings: Ceilings
    ) -> None:
        super().__init__(NO_PLACES, ceilings.unmatched)
        self._found = found
        self._score = score
        self._ceilings = ceilings
        self._small_set_rows = TUNING.frequent(_SMALL_SET_ROWS)
        self._most_sampled = TUNING.sample(_MOST_SAMPLED)
        self._block_rows = TUNING.sample(_BLOCK_ROWS)
        self._blocks: dict[int, Units] = {}
        self._firsts: dict[int, tuple[Places, Units]] = {}
        self._later: dict[int, tuple[Places, Units]] = {}
        self._small_batches: dict[int, tuple[Places, Units]] = {}

    def of(self, places: Places, words: int = -1) -> Units:
        """The rows' scores. Pass `words` if they hold no other words, which saves time."""
        if len(places) <= (step := TUNING.batch(_SCORED_AT_ONCE)):
            return self._score(self._found.excerpt(places, words))
        parts = np.split(places, range(step, len(places), step))
        return np.concatenate([self.of(part, words) for part in parts])

    def best(self, tuple_set: TupleSet) -> int:
        if tuple_set.count > self._small_set_rows:
            return self._ceilings.best(tuple_set.words)
        return int(self.sample(tuple_set).max(initial=self.unmatched))

    def sample(self, tuple_set: TupleSet) -> Units:
        count = max(_FEWEST_SAMPLED, tuple_set.count // _SAMPLED_ONE_IN)
        return self._first(tuple_set, min(count, self._most_sampled))[1]

    def contenders(self, tuple_set: TupleSet, count: int) -> tuple[Places, Units]:
        """Take a threshold from the set's first rows, and score the later rows that may beat it.

        The first rows win any tie, as ties go by key. Optimistic thresholds are tried first. The
        last resort is a threshold that `count` of the first rows reach by themselves.
        """
        first = self.sample(tuple_set)
        ample = max(self._most_sampled, TUNING.frequent(_ROWS_PER_CONTENDER) * count)
        if max(len(first), ample) < tuple_set.count:
            for threshold in _likely_thresholds(first, tuple_set.count, ample, count):
                places, scores = self.contenders_from(tuple_set, threshold + 1)
                ties = np.count_nonzero(first == threshold)
                if np.count_nonzero(scores > threshold) + ties >= count:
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
        """Scores a whole block, since a caller who asks for one row at a time will ask for many."""
        if place < 0:
            return self.unmatched
        block, offset = divmod(place, self._block_rows)
        if block not in self._blocks:
            end = min(place - offset + self._block_rows, self._found.size)
            self._blocks[block] = self.of(np.arange(place - offset, end))
        return self._blocks[block].item(offset)

    def _of_later(self, words: int, places: Places) -> Units:
        """Scores with a cache of the last call, whose rows mostly recur at the next threshold."""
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
        """The places and scores of at least the set's first `count` rows, or of all its rows."""
        words = tuple_set.words
        if tuple_set.count <= self._small_set_rows:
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
        """The small sets' words in order, each set's first row, and each batch's first set."""
        sets = self._found.sets
        words, counts = (np.fromiter(each, np.int64, len(sets)) for each in (sets, sets.values()))
        order = words.argsort(kind="stable")
        order = order.compress(counts.take(order) <= self._small_set_rows)
        starts = running_total(counts.take(order))
        firsts = np.diff(starts[:-1] // TUNING.batch(_SMALL_BATCH_ROWS), prepend=-1).nonzero()[0]
        return words.take(order), starts, [*firsts.tolist(), len(order)]


def _likely_thresholds(first: Units, rows: int, ample: int, count: int) -> list[int]:
    """Thresholds that `count` of `rows` rows should beat, judging by the sample `first`.

    One is barely enough and one is cautious. Either is left out if scoring the first `ample` rows
    would give a threshold as high.

    >>> first = np.array([9, 7, 7, 7, 5, 5, 3, 1])
    >>> _likely_thresholds(first, 80, 12, 12), _likely_thresholds(first, 80, 20, 12)
    ([7, 5], [7])
    """
    levels, ties = (each[::-1] for each in np.unique(first, return_counts=True))
    reached = ties.cumsum() / len(first)
    beating = (reached - ties / len(first)) * rows
    is_higher = reached * ample < count
    thresholds = (
        levels.compress(is_higher & fits)[:1]
        for fits in (beating + ties >= count, beating >= _SAFETY_FACTOR * count)
    )
    return sorted(set(np.concatenate([*thresholds]).tolist()), reverse=True)
