"""The ranker of Liu, Yu, Meng and Chowdhury (book Eq. 2.4 to 2.10).

The cells that hold one word are combined by Eq. 2.10, which is never above their sum. So the sum
of all cells over the size factor is the upper bound, and it is exact when no word is in two cells.

A word's weight in the query (Eq. 2.4) is the number of times that it was typed. Doubling the cells
doubles what Eq. 2.10 makes of them, so the weight is applied to the cells, and the bounds have it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.index.codecs.arrays import is_rising
from cnsearch.matching.matches import Matches
from cnsearch.networks import templates
from cnsearch.networks.network import Network, Space
from cnsearch.ranking.base import WEIGHT_UNIT, Ranker, RowScores, Scorer, Weights, row_units
from cnsearch.ranking.frequencies import (
    NAME_WEIGHT,
    Lines,
    cells_by_word,
    damped,
    named_words,
    pivoted,
)
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.checks import check_number
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Schema, Table

_COUNTED_TEMPLATES = 2000
_MOST_CELLS = 2**20
"""An upper bound on the number of cells in a tree."""


@dataclass(frozen=True)
class Liu(Ranker):
    name = "liu"
    is_monotone = False

    slope: float = 0.2
    """How much the length of a cell and the size of a tree matter: the book's s."""
    average_size: float | None = None
    """The mean size of the query's candidate networks. With None, they are counted."""

    def __post_init__(self) -> None:
        check_number("slope", self.slope, 0, 1)
        if self.average_size is not None:
            check_number("average_size", self.average_size, 1)

    def fitted(self, space: Space, deadline: Deadline) -> "Liu":
        if self.average_size is not None:
            return self
        counts = list(islice(templates.count(space, deadline), _COUNTED_TEMPLATES))
        networks = sum(number for _, number in counts)
        nodes = sum(size * number for size, number in counts)
        return replace(self, average_size=nodes / networks if networks else space.max_size)

    def scorer(self, schema: Schema, matches: Matches) -> Scorer:
        return _LiuScorer(schema, matches, self)


class _WordScores(NamedTuple):
    """The sum and the highest of one word's cells at each line, in `ROW_UNIT`s.

    The last line stands for every unmatched row.
    """

    total: NDArray[np.int64]
    highest: NDArray[np.int64]


class _LiuScorer(Scorer):
    def __init__(self, schema: Schema, matches: Matches, settings: Liu) -> None:
        super().__init__(schema, matches)
        self._settings = settings
        self._lines = cache(partial(Lines, matches))
        self._words = cache(self._score_words)

    def weigh(self, network: Network) -> Weights:
        return Weights(0, (self._size_weight(len(network)),) * len(network))

    def score(self, network: Network, weights: Weights, places: Sequence[int]) -> int:
        words: dict[int, tuple[int, int]] = {}
        for node, place in zip(network.nodes, places, strict=True):
            line = self._lines(node.table).at.item(place)
            for word, scores in self._words(node.table).items():
                total, highest = words.get(word, (0, 0))
                total += scores.total.item(line)
                words[word] = total, max(highest, scores.highest.item(line))
        combined = (int(high * damped(total / high)) for total, high in words.values() if high)
        return weights.nodes[0] * sum(combined)

    def ceiling(self, size: int) -> int:
        return self._size_weight(size) * self._best_words

    @cached_property
    def _best_words(self) -> int:
        best: dict[int, int] = {}
        for table in self.matches.tables:
            for word, scores in self._words(table).items():
                best[word] = max(best.get(word, 0), int(scores.highest.max()))
        return int(sum(best.values()) * damped(_MOST_CELLS))

    def _size_weight(self, size: int) -> int:
        """One over Eq. 2.8."""
        ratio = size / (self._settings.average_size or 1)
        return round(WEIGHT_UNIT / float(pivoted(self._settings.slope, ratio)))

    def _score_rows(self, table: Table) -> RowScores:
        scores = np.zeros(self._lines(table).count + 1, np.int64)
        for word in self._words(table).values():
            scores += word.total
        return self._lines(table).row_scores(scores)

    def _score_words(self, table: Table) -> dict[int, _WordScores]:
        words, lines = {}, self._lines(table)

        def zeros() -> NDArray[np.int64]:
            return np.zeros(lines.count + 1, np.int64)

        for word, cells in cells_by_word(self.matches, table, lines):
            each = cells.weights(self._settings.slope) / (1 + np.log(cells.average_lengths))
            units = row_units(each) * self._query_weight(word)
            total = highest = zeros()
            np.add.at(total, cells.lines, units)
            if not is_rising(cells.lines):  # some row has the word in two cells
                highest = zeros()
                np.maximum.at(highest, cells.lines, units)
            words[word] = _WordScores(total, highest)
        for word in named_words(self.matches, table):
            for_name = row_units(NAME_WEIGHT) * self._query_weight(word)
            total, highest = words.get(word, (zeros(), zeros()))
            words[word] = _WordScores(np.maximum(total, for_name), np.maximum(highest, for_name))
        return words

    def _query_weight(self, word: int) -> int:
        """A phrase weighs 1, as `sequence` has one like "the who" once for each stop word."""
        query = self.matches.query
        term = query.terms[word]
        return query.sequence.count(term) if term.is_plain or not term.tokens[1:] else 1
