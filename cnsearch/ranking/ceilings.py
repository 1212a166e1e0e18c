"""The most that a word can add to a row's score, from the lengths of its cells alone.

It is as if the cell held, in their order, all the words of the query that its column has.
"""

from collections import Counter
from collections.abc import Callable, Mapping

import numpy as np

from cnsearch.matching.crowded import CrowdedMatches
from cnsearch.matching.sieves import Extreme, Longest
from cnsearch.networks.network import each_word
from cnsearch.ranking.base import Units
from cnsearch.schema.labels import label_columns
from cnsearch.text.query import Query

_LENGTHS = 64
"""So many are told apart, from the shortest on."""
_ANY_LENGTH = 2**16


class Ceilings:
    def __init__(
        self,
        query: Query,
        found: CrowdedMatches,
        score: Callable[..., Units],
        least: Mapping[int, int],
    ) -> None:
        """`score` takes the traits of `Fit`. `least` is what each word that is a name earns."""
        self.unmatched = sum(least.values())
        self._query = query
        self._found = found
        self._score = score
        self._least = least
        self._importance = 0 if found.importance is None else int(found.importance.max())
        self._curves: dict[tuple[Extreme, int, int], Units] = {}
        self._known: dict[int, dict[int, dict[Extreme, Units]]] = {}

    def best(self, words: int) -> int:
        """No row that holds exactly these words scores higher."""
        return self.unmatched + sum(self._best_gains(words).values())

    def longest_cells(self, words: int, mark: int) -> dict[int, Longest]:
        """For some words, the longest that its best cell can be in such a row above `mark`."""
        best = self._best_gains(words)
        spare = self.unmatched + sum(best.values()) - mark
        limits: dict[int, Longest] = {}
        for word, curves in self._gains(words).items():
            if (needed := best[word] - spare) >= 0:
                longest = limits[word] = np.zeros(len(self._found.table.searched), np.int32)
                for (column, _, shortest, _), gains in curves.items():
                    if passing := np.count_nonzero(gains > needed):
                        length = shortest + passing - 1 if passing < _LENGTHS else _ANY_LENGTH
                        longest[column] = max(longest[column], length)
        return limits

    def _best_gains(self, words: int) -> dict[int, int]:
        return {
            word: max(0, *[gains.item(0) for gains in curves.values()])
            for word, curves in self._gains(words).items()
        }

    def _gains(self, words: int) -> dict[int, dict[Extreme, Units]]:
        """For each word and each kind of its cells, the most that it adds, by length."""
        if words not in self._known:
            query, found = self._query, self._found
            terms = {query.terms[word]: word for word in each_word(words & found.held)}
            widths = Counter[int]()
            for term in query.sequence:
                if term in terms or term in query.stop_words:
                    rising = sorted(found.extremes[term], key=lambda extreme: extreme.widest)
                    widths.update({extreme.column: extreme.widest for extreme in rising})
            labels = label_columns(found.table)
            name = labels if len(labels) == 2 and len(terms) > 1 else ()
            self._known[words] = {
                word: {
                    each: self._curve(
                        each, widths[each.column], found.table.searched[each.column] in name
                    )
                    - self._least.get(word, 0)
                    for each in found.extremes[term]
                }
                for term, word in terms.items()
            }
        return self._known[words]

    def _curve(self, extreme: Extreme, covered: int, is_in_name: bool) -> Units:
        """A first name and a last name make a run of two."""
        run = max(covered, 1 + is_in_name)
        if (extreme, covered, run) not in self._curves:
            traits = np.c_[[extreme.column, 0, covered, run, extreme.is_exact, self._importance]]
            traits = traits.repeat(_LENGTHS, axis=1)
            traits[1] = extreme.shortest + np.arange(_LENGTHS)
            self._curves[extreme, covered, run] = self._score(*traits)
        return self._curves[extreme, covered, run]
