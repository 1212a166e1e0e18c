"""Settling one network, or a part of one, by semijoins.

A task joins one edge at a time, always the one that reads the fewest rows, and drops the rows that
lose their partners. Once every edge is joined, each row that is left is in some tree.

If even the cheapest join is over budget, the task splits one node's rows into the best few and the
rest, and becomes two tasks. The rest has a lower bound, and often is never looked at again. Once
there are k answers, it also splits off the rows that score too low to beat the last of them.
"""

import math
from functools import cached_property
from operator import mul
from typing import NamedTuple

from cnsearch.evaluate.auto.domains import Domain, Listed, Rest
from cnsearch.evaluate.auto.joins import Joins, Pairs
from cnsearch.evaluate.auto.links import Link
from cnsearch.evaluate.top import Rank, Top
from cnsearch.networks.network import Network
from cnsearch.ranking.base import Weights

_GROWTH = 4
_FEW_ROWS = 16


class _Move(NamedTuple):
    cost: float
    """About how many rows it reads."""
    rows: int
    source: int
    target: int
    link: Link


class Task:
    def __init__(
        self,
        joins: Joins,
        network: Network,
        weights: Weights,
        domains: list[Domain],
        pairs: dict[tuple[int, int], Pairs],
        budget: float,
    ) -> None:
        self.network = network
        self.weights = weights
        self.domains = domains
        self.pairs = pairs
        """For each edge that has been joined, by the positions of its two sides."""
        self._joins = joins
        self._budget = budget
        self._is_part = False

    @property
    def is_joined(self) -> bool:
        return len(self.pairs) == len(self.domains) - 1 and isinstance(self.domains[0], Listed)

    def bound(self) -> Rank:
        """No tree of this task ranks better."""
        nodes = zip(self.weights.nodes, self.domains, strict=True)
        # Keys decide only between trees of one network, so only if it has other tasks.
        orders = [rows.first_order(of_best=weight > 0) for weight, rows in nodes if self._is_part]
        return -self._best_score(), self.network.order, tuple(orders)

    def advance(self, top: Top) -> "tuple[list[Task], float]":
        """Work until a statement is needed, the task splits, or every edge is joined.

        Returns the tasks that take this one's place, and how many rows it has asked for.
        """
        joins = self._joins
        if len(self.domains) == 1:
            return self._split(0, top.k or len(self.domains[0]) + 1), 0
        while not self.is_joined:
            slack = None if top.last is None else self._best_score() + top.last[0]
            if slack is not None and slack < 0:
                return [], 0
            moves = self._moves(self._useful(slack))
            move = min(moves)
            domain = self.domains[move.source]
            if move.cost > self._budget:
                if split := self._choose_split(moves):
                    return self._split(*split), 0
                self._budget = move.cost
            if move.cost and move.rows < len(domain):
                return self._split(move.source, move.rows), 0
            if isinstance(domain, Rest):
                return self._split(move.source, len(domain) + 1), 0
            if needs := joins.needs(move.link, domain):
                return [self], joins.links.want(move.link, needs) or 1
            if not self._join(move, domain):
                return [], 0
        return [self], 0

    def _best_score(self) -> int:
        bests = [domain.best for domain in self.domains]
        return self.weights.offset + sum(map(mul, self.weights.nodes, bests))

    def _useful(self, slack: int | None) -> list[int]:
        """For each node, enough of its best rows to cover those that lose at most `slack`."""
        counts = list(map(len, self.domains))
        for at, weight in enumerate(self.weights.nodes):
            if slack is not None and weight and counts[at] > _FEW_ROWS:
                domain = self.domains[at]
                count = domain.count_from(domain.best - slack // weight)
                counts[at] = min(counts[at], _rounded(max(_FEW_ROWS, 2 * count - 1)))
        return counts

    def _moves(self, useful: list[int]) -> list[_Move]:
        moves, joins = [], self._joins
        for source, target, link in self._ways:
            if (source, target) in self.pairs or (target, source) in self.pairs:
                continue
            rows = useful[source]
            cost = rows * joins.cost(link, self.domains[source])
            moves.append(_Move(cost, rows, source, target, link))
        return moves

    @cached_property
    def _ways(self) -> list[tuple[int, int, Link]]:
        """Each edge in both directions."""
        return [
            (source, target, self._joins.links[step])
            for source, around in enumerate(self.network.neighbours)
            for step, target in around
        ]

    def _join(self, move: _Move, sources: Listed) -> bool:
        """Returns whether any tree is still possible."""
        joins = self._joins
        pairs = joins.along(move.link, sources).get(self.network.nodes[move.target].words)
        if pairs and (pairs := joins.within(pairs, 1, self.domains[move.target])):
            self._keep((move.source, move.target), pairs)
        return pairs is not None

    def _keep(self, edge: tuple[int, int], pairs: Pairs) -> None:
        """Keep only these pairs of the edge, and only their rows at its ends."""
        self.pairs[edge] = pairs
        for side, position in enumerate(edge):
            self._narrow(position, self._joins.rows(pairs, side))

    def _narrow(self, position: int, rows: Domain) -> None:
        """Hold a node to some of its rows, and pass the loss on along the joined edges."""
        before, self.domains[position] = self.domains[position], rows
        if isinstance(before, Rest) or len(before) == len(rows):
            return
        for edge in self.pairs:
            if position in edge:
                pairs = self.pairs[edge]
                left = self._joins.within(pairs, edge.index(position), rows)
                if left and left is not pairs:
                    self._keep(edge, left)

    def _choose_split(self, moves: list[_Move]) -> tuple[int, int] | None:
        """A node, and how many of its best rows fit the budget.

        It is the node whose rest falls furthest in score. If none falls, it is the first node with
        a choice of rows, for then the rest loses the ties.
        """
        if math.isinf(self._budget):
            return None
        fan_outs: dict[int, float] = {}
        for move in moves:
            each = move.cost / move.rows
            fan_outs[move.source] = min(fan_outs.get(move.source, math.inf), each)
        counts = {at: _rounded(self._budget / each) for at, each in fan_outs.items()}
        falls = [
            (weight * (self.domains[at].best - self.domains[at].score_after(count)), -at)
            for at, count in counts.items()
            if (weight := self.weights.nodes[at]) and count < len(self.domains[at])
        ]
        fall, first = max(falls, default=(0, 0))
        if fall:
            return -first, counts[-first]
        position = next((at for at, domain in enumerate(self.domains) if len(domain) > 1), 0)
        domain = self.domains[position]
        if isinstance(domain, Rest) and position and not domain.is_listed:
            return None  # the one row above it picks these rows far better than paging would
        share = self._budget / min(moves).cost
        count = counts.get(position, _rounded(len(domain) * share))
        return (position, count) if count < len(domain) else None

    def _split(self, position: int, count: int) -> "list[Task]":
        head, rest = self._joins.split(self.domains[position], count)
        self._is_part |= rest is not None
        parts = [(head, self._budget * (2 if rest else 1)), (rest, self._budget * _GROWTH)]
        return [self._with(position, part, budget) for part, budget in parts if part]

    def _with(self, position: int, domain: Domain, budget: float) -> "Task":
        task = object.__new__(Task)
        vars(task).update(vars(self), domains=list(self.domains), pairs=dict(self.pairs))
        task._budget = budget
        task._narrow(position, domain)
        return task


def _rounded(count: float) -> int:
    """Down to a power of two, so that other tasks make the same split and share what follows."""
    return 1 << max(0, int(count).bit_length() - 1)
