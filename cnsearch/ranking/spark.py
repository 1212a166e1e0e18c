"""The ranker of SPARK (book Eq. 2.11 to 2.17), which scores a whole tree as one document.

It has three upper bounds: `uscore` (Eq. 2.22) and `bscore` (Eq. 2.23) for the sweeping algorithms,
and a weighted sum for `auto`. The book says that the network determines the completeness factor,
but that also depends on the counts. Where those are unknown, the bounds take them to be equal,
which is the best case.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.matches import Matches
from cnsearch.matching.table_matches import Places
from cnsearch.networks.network import Network, each_word
from cnsearch.ranking.base import (
    ROW_UNIT,
    UNIT,
    WEIGHT_UNIT,
    Bounds,
    Ranker,
    RowScores,
    Scorer,
    Weights,
)
from cnsearch.ranking.documents import Collection, TableText
from cnsearch.ranking.frequencies import LEAST_IDF, damped, pivoted
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.checks import check_number
from cnsearch.schema.model import Schema, Table

_MARGIN = 1 + 1e-9
"""Keeps a bound above a score that it equals but for rounding."""
_REPEAT_GAIN = damped(2) - damped(1)
"""No further occurrence of a word adds more."""
_MOST_ROWS = 1024
"""An upper bound on the number of rows in a tree."""


@dataclass(frozen=True)
class Spark(Ranker):
    name = "spark"
    is_monotone = False

    slope: float = 0.2
    """How much the length of a tree's text matters: the book's s."""
    strictness: float = 2.0
    """How much a missing word costs: the book's p. At 1 it is like OR, and it tends to AND."""
    size_penalty: float = 0.15
    """The book's s1."""

    def __post_init__(self) -> None:
        check_number("slope", self.slope, 0, 1)
        check_number("strictness", self.strictness, 1, 1000)
        check_number("size_penalty", self.size_penalty, 0, 1)

    def scorer(self, schema: Schema, matches: Matches) -> Scorer:
        return _SparkScorer(schema, matches, self)


def _size_factor(penalty: float, rows: int) -> float:
    """A factor of Eq. 2.17. The book's falls below 0 for large trees, so this one has a floor."""
    return max(1 + penalty - penalty * rows, 0.1 / rows)


class _Formula:
    """The score of a tree of one network, from its counts of words and its length."""

    def __init__(self, network: Network, collection: Collection, settings: Spark) -> None:
        self.collection = collection
        self._settings = settings
        log_idfs = collection.log_idfs
        self._rarities = [math.exp(each - max(log_idfs)) for each in log_idfs]
        holders = max(1, sum(node.words != 0 for node in network.nodes))
        self._size = _size_factor(settings.size_penalty, len(network))
        self._size *= _size_factor(1 / (len(log_idfs) + 1), holders)
        self.best_completeness = self.completeness(
            [network.words >> word & 1 for word in range(len(log_idfs))]
        )

    def counts(self, places: Sequence[int]) -> list[int]:
        texts = zip(self.collection.texts, places, strict=True)
        by_row = [text.counts_at(at).tolist() for text, at in texts]
        return list(map(sum, zip(*by_row, strict=True)))

    def relevance(self, counts: Sequence[int]) -> float:
        """Eq. 2.12 without its divisor."""
        pairs = zip(counts, self.collection.log_idfs, strict=True)
        return sum(damped(count) * log_idf for count, log_idf in pairs if count)

    def completeness(self, counts: Sequence[int]) -> float:
        """Eq. 2.15 and 2.16."""
        power, most = self._settings.strictness, max(1, *counts)
        pairs = zip(counts, self._rarities, strict=True)
        gaps = sum((1 - count / most * rarity) ** power for count, rarity in pairs)
        return float(1 - (gaps / len(counts)) ** (1 / power))

    def scale(self, length: float) -> float:
        """Eq. 2.17 over the divisor of Eq. 2.12."""
        ratio = length / (self.collection.average_length or 1)
        return self._size / float(pivoted(self._settings.slope, ratio))


class _SparkScorer(Scorer):
    def __init__(self, schema: Schema, matches: Matches, settings: Spark) -> None:
        super().__init__(schema, matches)
        self._settings = settings
        self._texts = {table: TableText(matches, table) for table in schema}
        self._shortest = cache(self._find_shortest)
        self.formula = lru_cache(1024)(self._formula)

    def score(self, network: Network, weights: Weights, places: Sequence[int]) -> int:
        formula = self.formula(network)
        counts, texts = formula.counts(places), zip(formula.collection.texts, places, strict=True)
        scale = formula.scale(math.fsum(text.lengths_at(at).item() for text, at in texts))
        score = int(formula.relevance(counts) * (formula.completeness(counts) * scale) * UNIT)
        return min(score, super().score(network, weights, places))  # it may round the other way

    def weigh(self, network: Network) -> Weights:
        """The offset is for the shortest rows with each word once. A row's score is its repeats."""
        formula = self.formula(network)
        log_idfs = formula.collection.log_idfs
        length = math.fsum(self._shortest(node.table, node.words) for node in network.nodes)
        scale = formula.best_completeness * formula.scale(length)
        counts = [sum(n.words >> word & 1 for n in network.nodes) for word in range(len(log_idfs))]
        rarest = (max((log_idfs[w] for w in each_word(n.words)), default=0) for n in network.nodes)
        return Weights(
            int(formula.relevance(counts) * scale * UNIT),
            tuple(math.ceil(each * _REPEAT_GAIN * scale * WEIGHT_UNIT) for each in rarest),
        )

    def bounds(self, network: Network) -> Bounds:
        return _SparkBounds(self, network)

    def ceiling(self, size: int) -> int:
        scale = _size_factor(self._settings.size_penalty, size) / (1 - self._settings.slope)
        return math.ceil(self._best_relevance * scale * _MARGIN * UNIT)

    @cached_property
    def _best_relevance(self) -> float:
        """A word is at least as common in a join as in any of its tables."""
        texts, best = self._texts.values(), 0.0
        for word in each_word(self.matches.query.all_words):
            if shares := [text.shares[word] for text in texts if text.shares[word]]:
                count = _MOST_ROWS * max(int(text.counts[:, word].max()) for text in texts)
                best += damped(count) * max(LEAST_IDF, -math.log(min(shares)))
        return best

    def _score_rows(self, table: Table) -> RowScores:
        text = self._texts[table]
        return text.lines.row_scores(text.repeats() * ROW_UNIT)

    def _formula(self, network: Network) -> _Formula:
        return _Formula(network, Collection(network, self._texts), self._settings)

    def _find_shortest(self, table: Table, words: int) -> float:
        tuple_set = self.matches.tuple_sets[table][words]
        places = np.append(tuple_set.places, -1) if tuple_set.is_open else tuple_set.places
        return float(self._texts[table].lengths_at(places).min())


class _SparkBounds(Bounds):
    is_weighted_sum = False

    def __init__(self, scorer: _SparkScorer, network: Network) -> None:
        super().__init__(scorer, network)
        self._formula = scorer.formula(network)
        self._log_idfs = self._formula.collection.log_idfs
        self._sum_idf = sum(self._log_idfs[word] for word in each_word(network.words))
        self._scale = self._formula.scale(0) * _MARGIN * UNIT

    def priorities(self, position: int, places: Places) -> NDArray[Any]:
        """The book's watf."""
        weighted = self.signatures(position, places) * self._log_idfs
        return np.asarray(weighted.sum(axis=1) / self._sum_idf)

    def monotone(self, places: Sequence[int]) -> int:
        """Eq. 2.22. Each word occurs at least once, so the book's A is never above its B."""
        pairs = zip(self._formula.counts(places), self._log_idfs, strict=True)
        mean_count = sum(count * log_idf for count, log_idf in pairs) / self._sum_idf
        relevance = self._sum_idf * damped(max(1, mean_count))
        return math.ceil(relevance * self._formula.best_completeness * self._scale)

    def signatures(self, position: int, places: Places) -> NDArray[Any]:
        return self._formula.collection.texts[position].counts_at(places)

    def tight(self, places: Sequence[int]) -> int:
        """Eq. 2.23."""
        formula = self._formula
        counts = formula.counts(places)
        return math.ceil(formula.relevance(counts) * formula.completeness(counts) * self._scale)
