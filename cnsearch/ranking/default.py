"""The default ranker: each word counts once, for how well its row fits it, less the joins' cost."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cnsearch.matching.matches import Matches
from cnsearch.networks.network import Network, each_word
from cnsearch.ranking.base import (
    UNIT,
    WEIGHT_UNIT,
    Ranker,
    RowScores,
    Scorer,
    Weights,
    row_units,
)
from cnsearch.ranking.fit import Fit, Signals
from cnsearch.schema.labels import is_link
from cnsearch.schema.model import Schema, Step, Table


@dataclass(frozen=True)
class Default(Ranker):
    name = "default"

    signals: Signals = field(default_factory=Signals)

    def scorer(self, schema: Schema, matches: Matches) -> Scorer:
        return DefaultScorer(schema, matches, self.signals)


class DefaultScorer(Scorer):
    def __init__(self, schema: Schema, matches: Matches, signals: Signals) -> None:
        super().__init__(schema, matches)
        self.signals = signals
        self.fits: dict[Table, Fit] = {}
        self._join_costs: dict[Step, int] = {}

    def weigh(self, network: Network) -> Weights:
        """Rows that hold the same word share it, so that repeating a word earns nothing."""
        held = [list(each_word(node.words)) for node in network.nodes]
        holders = Counter(word for words in held for word in words)
        shares = (
            sum(WEIGHT_UNIT // holders[word] for word in words) // max(1, len(words))
            for words in held
        )
        offset = self.word_count(network.words) - self.join_cost(network) - self.hub_cost(network)
        return Weights(offset, tuple(shares))

    def ceiling(self, size: int) -> int:
        cheapest = _units(self.signals.join * (1 - self.signals.link))
        words = self.word_count(self.matches.query.all_words)
        return words + self._best_words * WEIGHT_UNIT - cheapest * (size - 1)

    def word_count(self, words: int) -> int:
        """Under `match="any"`, one more word outweighs how well the others fit."""
        return words.bit_count() * UNIT

    def join_cost(self, network: Network) -> int:
        return sum(self._join_cost(step) for _, _, step in network.edges())

    def hub_cost(self, network: Network) -> int:
        """Two rows that refer to the same row are related as little as that row is choosy."""
        referrers: dict[int, list[Table]] = {}
        for position, node, step in network.edges():
            parent = position if step.upward else node.above
            referrers.setdefault(parent, []).append(step.foreign_key.child)
        cost = 0.0
        for position, tables in referrers.items():
            if len(tables) > 1:
                rows = [self.matches.statistics[table].rows for table in tables]
                hubs = max(1, self.matches.statistics[network.nodes[position].table].rows)
                # The rarest kind of referrer is the one that the hub is about.
                cost += sum(math.log2(max(1, count / hubs)) for count in sorted(rows)[:-1])
        return _units(self.signals.hub * cost)

    def _join_cost(self, step: Step) -> int:
        if step not in self._join_costs:
            discount = self.signals.link * is_link(self.schema, step.foreign_key.child)
            self._join_costs[step] = _units(self.signals.join * (1 - discount))
        return self._join_costs[step]

    @cached_property
    def _best_words(self) -> int:
        best: dict[int, int] = {}
        for table in self.matches.tables:
            for words, tuple_set in self.matches.tuple_sets[table].items():
                for word in each_word(words):
                    share = -(-self.best(tuple_set) // words.bit_count())
                    best[word] = max(best.get(word, 0), share)
        return sum(best.values())

    def _score_rows(self, table: Table) -> RowScores:
        found = self.matches.tables.get(table)
        if found is None:
            return RowScores(np.empty(0, np.int64))
        fit = self.fits[table] = Fit(self.matches, found, self.signals)
        matched = np.zeros(len(found.rows), np.int64)
        for word in fit.named.keys() | fit.in_cells.keys():
            matched += row_units(fit.of(word))
        return RowScores(matched, int(row_units(list(fit.named.values())).sum()))


def _units(score: float) -> int:
    return round(score * 2**20) * (UNIT // 2**20)
