"""The most that a word can add to a row's score, from the lengths of its cells alone.

The bound assumes that the cell holds, as typed, all the words of the query that its column has.
"""

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from cnsearch.matching.bitmapped import BitmapMatches
from cnsearch.matching.hit_bitmaps import CellBound, LengthLimits
from cnsearch.networks.network import each_word
from cnsearch.query.model import Query
from cnsearch.ranking.base import Units
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.labels import two_part_name

_LENGTHS = 64
"""The number of cell lengths, from the shortest on, that each get a bound of their own."""
_ANY_LENGTH = 2**16


class Ceilings:
    def __init__(
        self,
        query: Query,
        found: BitmapMatches,
        score: Callable[..., Units],
        least: Mapping[int, int],
    ) -> None:
        """`score` is `Fit._score`. `least` is what a word earns by naming the table or a column."""
        self.unmatched = sum(least.values())
        self._query = query
        self._found = found
        self._score = score
        self._least = least
        self._importance = 0 if found.importance is None else int(found.importance.max())
        self._lengths = TUNING.sample(_LENGTHS)
        self._curves: dict[tuple[CellBound, int, int, bool], Units] = {}
        self._known: dict[int, dict[int, dict[CellBound, Units]]] = {}

    def best(self, words: int) -> int:
        """No row that holds exactly these words scores higher."""
        return self.unmatched + sum(self._best_gains(words).values())

    def longest_cells(self, words: int, threshold: int) -> dict[int, LengthLimits]:
        """By word, the longest its best cell can be in a row of `words` that beats `threshold`.

        A word is left out if the other words alone could beat the threshold.
        """
        best = self._best_gains(words)
        spare = self.unmatched + sum(best.values()) - threshold
        limits: dict[int, LengthLimits] = {}
        for word, curves in self._gains(words).items():
            if (needed := best[word] - spare) >= 0:
                longest = limits[word] = np.zeros((2, len(self._found.table.searched)), np.int32)
                for (column, is_exact, shortest, _), gains in curves.items():
                    if passing := np.count_nonzero(gains > needed):
                        length = shortest + passing - 1 if passing < self._lengths else _ANY_LENGTH
                        for line in range(is_exact, 2):
                            longest[line, column] = max(longest[line, column], length)
        return limits

    def _best_gains(self, words: int) -> dict[int, int]:
        return {
            word: max(0, *[gains.item(0) for gains in curves.values()])
            for word, curves in self._gains(words).items()
        }

    def _gains(self, words: int) -> dict[int, dict[CellBound, Units]]:
        """For each word and each of its `CellBound`s, the most that it adds at each cell length."""
        if words not in self._known:
            query, found = self._query, self._found
            terms = {query.terms[word]: word for word in each_word(words & found.held)}
            covered, runs, ending = Counter[int](), Counter[int](), dict[int, int]()
            for term in query.sequence:
                every = found.cell_bounds[term] if term in terms or term in query.stop_words else ()
                widths = {each.column: each.widest for each in sorted(every, key=_widest)}
                ending = {column: ending.get(column, 0) + width for column, width in widths.items()}
                covered.update(widths)
                runs |= Counter(ending)
            self._known[words] = {
                word: {
                    each: self._curve(each, covered[each.column], runs[each.column], len(terms) > 1)
                    - self._least.get(word, 0)
                    for each in found.cell_bounds[term]
                }
                for term, word in terms.items()
            }
        return self._known[words]

    def _curve(self, bound: CellBound, covered: int, run: int, has_other_words: bool) -> Units:
        """For each length, the best score of a hit in a cell that is at least that long."""
        if (key := (bound, covered, run, has_other_words)) not in self._curves:
            table, lengths = self._found.table, bound.shortest + np.arange(self._lengths)
            is_in_name = table.searched[bound.column] in two_part_name(table)
            traits = np.empty((6, self._lengths), np.int64)
            traits.T[:] = bound.column, 0, covered, run, bound.is_exact, self._importance
            traits[1] = lengths
            traits[3, :-1] = np.minimum(run, lengths[:-1])  # the last stands for all longer ones
            if has_other_words and is_in_name:  # a first name and a last name make a run
                traits[3] = np.maximum(traits[3], 2)
            self._curves[key] = np.maximum.accumulate(self._score(*traits)[::-1])[::-1]
        return self._curves[key]


def _widest(bound: CellBound) -> int:
    return bound.widest
