"""Scoring whole trees exactly, and offering them to the top k."""

from itertools import starmap
from operator import mul

import numpy as np

from cnsearch.algorithms.auto.bulk.limits import MAX_OFFERS, TooLargeForBulk
from cnsearch.algorithms.auto.bulk.rows import NumberedRows
from cnsearch.algorithms.auto.bulk.sets import NEVER
from cnsearch.algorithms.auto.bulk.shapes import PartialShape
from cnsearch.algorithms.auto.bulk.trees import PartialTrees
from cnsearch.algorithms.base import Search
from cnsearch.networks.network import Network, canonical_order
from cnsearch.ranking.base import UNIT
from cnsearch.ranking.default import referred

_ROUNDING = 1e-6
"""The margin for float error. Floats only rule trees out: the others get exact scores."""
_ANY_TREE = NEVER / 1000
"""The threshold until there are k answers: below every tree that holds all the words."""


class TopFeeder:
    def __init__(self, search: Search, rows: NumberedRows) -> None:
        self._networks: set[Network] = set()
        self._costs: dict[Network, float] = {}
        self._search = search
        self._rows = rows

    def threshold(self, partial: PartialShape) -> float:
        """The sum of mean qualities that a tree of this shape needs to enter the top k."""
        if (cost := self._costs.get(partial.shape)) is None:
            node_cost = self._search.scorer.node_cost
            cost = self._costs[partial.shape] = (
                sum(starmap(node_cost, referred(partial.shape))) / UNIT
            )
        if (last := self._search.top.last) is None:
            return _ANY_TREE + cost
        return -last[0] / UNIT - len(self._search.matches.query.terms) + cost - _ROUNDING

    def offer(self, trees: PartialTrees) -> None:
        earned = trees.means.sum(axis=0)
        rows = np.array([trees.rows_of(at) for at in range(len(trees.partial.shape))])
        for count, at in enumerate((-earned).argsort()):
            if earned[at] < self.threshold(trees.partial):
                return
            self._search.deadline.check()
            TooLargeForBulk.check(count, MAX_OFFERS)
            self._offer(trees.partial.shape, rows[:, at].tolist())

    def _offer(self, shape: Network, rows: list[int]) -> None:
        members = [
            (self._rows[node.table], row) for node, row in zip(shape.nodes, rows, strict=True)
        ]
        words = [own.words.item(row) for own, row in members]
        nodes = [node._replace(words=own) for node, own in zip(shape.nodes, words, strict=True)]
        order = canonical_order(words, [node.above for node in nodes])
        network, members = Network(tuple(nodes)).rearranged(order), [members[at] for at, _ in order]
        offset, weights = self._search.scorer.weigh(network)
        score = offset + sum(map(mul, weights, [own.scores.item(row) for own, row in members]))
        if network not in self._networks:  # no others are ever listed
            self._networks.add(network)
            self._search.stats.networks += 1
            self._search.stats.networks_evaluated += 1
        self._search.top.offer(score, network, [own.key(row) for own, row in members])
