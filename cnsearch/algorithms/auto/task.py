"""Settling one network, or a part of one, by semijoins.

A task joins one edge at a time, always the one that reads the fewest rows, and drops the rows that
lose their partners. Once every edge is joined, each row that is left is in some tree.

If even the cheapest join is over budget, the task splits one node's rows into the best few and the
rest, and becomes two tasks. The rest has a lower bound, and often is never looked at again. Once
there are k answers, it also splits off the rows that score too low to beat the last of them.
"""

import math
from collections.abc import Callable
from operator import attrgetter, mul
from typing import Any, cast

from cnsearch.algorithms.auto.domains import Domain, Listed, Rest
from cnsearch.algorithms.auto.joins import Joins, Pairs
from cnsearch.algorithms.auto.links import Link
from cnsearch.algorithms.top import Top
from cnsearch.networks.network import Network
from cnsearch.ranking.base import Weights
from cnsearch.runtime.caching import cached_property

_GROWTH = 4
_FEW_ROWS = 16

_best: Callable[[Domain], int] = attrgetter("best")

Priority = tuple[int, tuple[Any, ...], tuple[int, ...]]
"""The negated bound on the score, the network's order, and which part of it. Less goes first."""

_Move = tuple[float, int, int, int]
"""About how many rows a join reads, how many rows it starts from, and the positions of its ends."""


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
        self._part: tuple[int, ...] = ()
        """Which side it took at each split that left a rest, from 0 for the best rows."""
        self._waiting: _Move | None = None

    @property
    def is_joined(self) -> bool:
        return len(self.pairs) == len(self.domains) - 1 and isinstance(self.domains[0], Listed)

    def priority(self) -> Priority:
        return -self._best_score(), self.network.order, self._part

    def can_enter(self, top: Top, priority: Priority) -> bool:
        """Keys decide only a tie between trees of one network, so only if it has other tasks."""
        negated, order, part = priority
        if not top.admits((negated, order, ())):
            return False
        if not part or top.admits((negated + 1, order, ())):
            return True
        nodes = zip(self.weights.nodes, self.domains, strict=True)
        orders = [rows.first_order(of_best=weight > 0) for weight, rows in nodes]
        return top.admits((negated, order, tuple(orders)))

    def advance(self, top: Top) -> "tuple[list[Task], float]":
        """Work until a statement is needed, the task splits, or every edge is joined.

        Returns the tasks that take this one's place, and how many rows it has asked for.
        """
        joins, last = self._joins, top.last
        if len(self.domains) == 1:
            return self._split(0, top.k or self.domains[0].size + 1), 0
        if (move := self._waiting) and (is_possible := self._join(move)) is not None:
            self._waiting = None
            if not is_possible:
                return [], 0
        while not self.is_joined:
            slack = None if last is None else self._best_score() + last[0]
            if slack is not None and slack < 0:
                return [], 0
            moves, self._waiting = self._moves(slack), None
            cost, rows, source, target = move = min(moves, key=self._with_toll)
            domain = self.domains[source]
            if cost > self._budget:
                if split := self._choose_split(moves):
                    return self._split(*split), 0
                self._budget = cost
            if cost and rows < domain.size:
                return self._split(source, rows), 0
            if isinstance(domain, Rest):
                return self._split(source, domain.size + 1), 0
            link = self._ways[source, target]
            if needs := joins.needs(link, domain):
                self._waiting = move
                return [self], joins.links.want(link, needs) or 1
            if not self._join(move):
                return [], 0
        return [self], 0

    def _best_score(self) -> int:
        return self.weights.offset + sum(map(mul, self.weights.nodes, map(_best, self.domains)))

    def _moves(self, slack: int | None) -> list[_Move]:
        moves, useful, cost = [], dict[int, int](), self._joins.cost
        for (source, target), link in self._ways.items():
            if (source, target) not in self.pairs and (target, source) not in self.pairs:
                rows = useful.get(source) or useful.setdefault(source, self._useful(source, slack))
                moves.append((rows * cost(link, self.domains[source]), rows, source, target))
        return moves

    def _with_toll(self, move: _Move) -> tuple[float, _Move]:
        return move[0] and move[0] + self._joins.links.toll(self._ways[move[2:]]), move

    def _useful(self, position: int, slack: int | None) -> int:
        """Enough of a node's best rows to cover those that lose at most `slack`."""
        domain, weight = self.domains[position], self.weights.nodes[position]
        if slack is None or not weight or domain.size <= _FEW_ROWS:
            return domain.size
        count = domain.count_from(domain.best - slack // weight)
        return min(domain.size, _rounded(max(_FEW_ROWS, 2 * count - 1)))

    @cached_property
    def _ways(self) -> dict[tuple[int, int], Link]:
        """Each edge in both directions."""
        return {
            (source, target): self._joins.links[step]
            for source, around in enumerate(self.network.neighbours)
            for step, target in around
        }

    def _join(self, move: _Move) -> bool | None:
        """Returns whether any tree is still possible, or None if the engine has yet to say."""
        joins, (_, _, source, target) = self._joins, move
        along = joins.along(self._ways[source, target], cast(Listed, self.domains[source]))
        if along is None:
            return None
        pairs = along.get(self.network.nodes[target].words)
        if pairs and (pairs := joins.within(pairs, 1, self.domains[target])):
            self._keep((source, target), pairs)
        return pairs is not None

    def _keep(self, edge: tuple[int, int], pairs: Pairs) -> None:
        """Keep only these pairs of the edge, and only their rows at its ends."""
        self.pairs[edge] = pairs
        for side, position in enumerate(edge):
            self._narrow(position, self._joins.rows(pairs, side))

    def _narrow(self, position: int, rows: Domain) -> None:
        """Hold a node to some of its rows, and pass the loss on along the joined edges."""
        before, self.domains[position] = self.domains[position], rows
        if isinstance(before, Rest) or before.size == rows.size:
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
        for cost, rows, source, _ in moves:
            fan_outs[source] = min(fan_outs.get(source, math.inf), cost / rows)
        counts = {at: _rounded(self._budget / each) for at, each in fan_outs.items()}
        falls = [
            (weight * (self.domains[at].best - self.domains[at].score_after(count)), -at)
            for at, count in counts.items()
            if (weight := self.weights.nodes[at]) and count < self.domains[at].size
        ]
        fall, first = max(falls, default=(0, 0))
        if fall:
            return -first, counts[-first]
        position = next((at for at, domain in enumerate(self.domains) if domain.size > 1), 0)
        domain = self.domains[position]
        if isinstance(domain, Rest) and position and not domain.is_listed:
            return None  # the one row above it picks these rows far better than paging would
        share = self._budget / min(moves)[0]
        count = counts.get(position, _rounded(domain.size * share))
        return (position, count) if count < domain.size else None

    def _split(self, position: int, count: int) -> "list[Task]":
        head, rest = self._joins.split(self.domains[position], count)
        parts = [(head, self._budget * (2 if rest else 1)), (rest, self._budget * _GROWTH)]
        return [
            self._with(position, part, budget, (side,) if rest else ())
            for side, (part, budget) in enumerate(parts)
            if part
        ]

    def _with(self, position: int, domain: Domain, budget: float, side: tuple[int, ...]) -> "Task":
        task = object.__new__(Task)
        vars(task).update(vars(self), domains=list(self.domains), pairs=dict(self.pairs))
        task._budget, task._part = budget, self._part + side
        task._narrow(position, domain)
        return task


def _rounded(count: float) -> int:
    """Down to a power of two, so that other tasks make the same split and share what follows."""
    return 1 << max(0, int(count).bit_length() - 1)
