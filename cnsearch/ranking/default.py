"""The default ranker: each word counts once, for how well its row fits it, less the joins' cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from itertools import starmap
from operator import or_

import numpy as np

from cnsearch.matching.matches import Matches
from cnsearch.networks.network import Network, each_word, held_once
from cnsearch.ranking.base import UNIT, WEIGHT_UNIT, Ranker, RowScores, Scorer, Weights
from cnsearch.ranking.fit import Fit, Signals, is_unasked_bookkeeping
from cnsearch.ranking.named_joins import avoids, named_joins
from cnsearch.runtime.caching import cached_property
from cnsearch.schema.bookkeeping import bookkeeping_tables
from cnsearch.schema.labels import is_link
from cnsearch.schema.model import ForeignKey, Schema, Step, Table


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
        self._fits: dict[Table, Fit] = {}
        self._join_costs = _units(signals.join), _units(signals.join * (1 - signals.link))
        """The cost of a join from an ordinary table, and from a link table."""
        self._outlines: dict[tuple[int, ...], Weights] = {}
        self._node_costs: dict[tuple[Step, ...], int] = {(): 0}
        self._bookkeeping_costs = {
            table: _units(signals.bookkeeping)
            for table in bookkeeping_tables(schema)
            if is_unasked_bookkeeping(schema, matches, table)
        }

    def weigh(self, network: Network) -> Weights:
        offset, shares = self.outline(tuple([node.words for node in network.nodes]))
        costs = sum(starmap(self.node_cost, referred(network))) + self.detour_cost(network)
        return Weights(offset - costs, shares)

    def outline(self, words: tuple[int, ...]) -> Weights:
        """Rows that hold the same word share it, so that repeating a word earns nothing."""
        if words not in self._outlines:
            shares, every, once = [0] * len(words), reduce(or_, words), held_once(words)
            for word in each_word(every & ~once):
                holders = [at for at, node in enumerate(words) if node >> word & 1]
                for at in holders:
                    shares[at] += WEIGHT_UNIT // len(holders)
            weights = [
                (share + WEIGHT_UNIT * (node & once).bit_count()) // (node.bit_count() or 1)
                for share, node in zip(shares, words, strict=True)
            ]
            self._outlines[words] = Weights(self.word_count(every), tuple(weights))
        return self._outlines[words]

    def node_cost(self, table: Table, referring: tuple[Step, ...]) -> int:
        if referring not in self._node_costs:
            joins = sum(map(self._join_cost, referring))
            self._node_costs[referring] = joins + self._hub_cost(table, referring)
        return self._node_costs[referring] + self._bookkeeping_costs.get(table, 0)

    def ceiling(self, size: int) -> int:
        cheapest = self._join_costs[_has_links(self.schema)]
        words = self.word_count(self.matches.query.all_words)
        return words + self._best_words * WEIGHT_UNIT - cheapest * (size - 1)

    def fit(self, table: Table) -> Fit:
        """The fit of a table, in which some row must hold a word."""
        if table not in self._fits:
            self._fits[table] = Fit(
                self.schema, self.matches, self.matches.tables[table], self.signals
            )
        return self._fits[table]

    def word_count(self, words: int) -> int:
        """Under `match="any"`, one more word outweighs how well the others fit."""
        return words.bit_count() * UNIT

    def join_cost(self, network: Network) -> int:
        return sum(self._join_cost(step) for _, _, step in network.edges())

    def hub_cost(self, network: Network) -> int:
        return sum(starmap(self._hub_cost, referred(network)))

    def bookkeeping_cost(self, network: Network) -> int:
        return sum(self._bookkeeping_costs.get(node.table, 0) for node in network.nodes)

    def detour_cost(self, network: Network) -> int:
        """For each word that names a join, if the network connects its tables in another way."""
        detours = sum([avoids(network, keys) for keys in self._named_joins])
        return detours * _units(self.signals.schema_word / 2) if detours else 0

    @cached_property
    def _named_joins(self) -> list[set[ForeignKey]]:
        return named_joins(self.schema, self.matches)

    def _hub_cost(self, table: Table, referring: tuple[Step, ...]) -> int:
        """The cost of rows that only refer to the same row. It grows with that row's fan-out."""
        if len(referring) < 2:
            return 0
        sizes, cost = self.matches.sizes, 0
        # The smallest referring table is free: the hub row is mostly about those rows.
        for rows in sorted([sizes[step.target] for step in referring])[:-1]:
            cost += _units(self.signals.hub * math.log2(max(1, rows / max(1, sizes[table]))))
        return cost

    def _join_cost(self, step: Step) -> int:
        return self._join_costs[is_link(self.schema, step.foreign_key.child)]

    @cached_property
    def _best_words(self) -> int:
        best: dict[int, int] = {}
        for table in self.matches.tables:
            for words, tuple_set in self.matches.tuple_sets[table].items():
                self.matches.deadline.check()
                share = -(-self.best(tuple_set) // words.bit_count()) if words else 0
                for word in each_word(words):
                    best[word] = max(best.get(word, 0), share)
        return sum(best.values())

    def _score_rows(self, table: Table) -> RowScores:
        if table not in self.matches.tables:
            return RowScores(np.empty(0, np.int64))
        return self.fit(table).row_scores()


@lru_cache(maxsize=64)
def _has_links(schema: Schema) -> bool:
    return any(is_link(schema, table) for table in schema)


def referred(network: Network) -> Iterator[tuple[Table, tuple[Step, ...]]]:
    """Each node's table, with the steps to the nodes that refer to it."""
    for node, around in zip(network.nodes, network.neighbours, strict=True):
        yield node.table, tuple([step for step, _ in around if not step.upward])


def _units(score: float) -> int:
    return round(score * 2**20) * (UNIT // 2**20)
