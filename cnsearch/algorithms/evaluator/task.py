"""Evaluating one network, or a part of one, by semijoins.

A task joins one edge at a time, always the cheapest, and drops the rows that lose their partners.
Once every edge is joined, each row that is left is in some tree.

If even the cheapest join is over budget, the task splits one node's rows into the best few and the
rest, and becomes two tasks. The rest has a lower upper bound, and often never runs.
"""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter, mul
from typing import Any, cast

from cnsearch.algorithms.evaluator.access_paths import AccessPath
from cnsearch.algorithms.evaluator.domains import Domain, ListedRows, RemainingRows
from cnsearch.algorithms.evaluator.joins import Joins, RowPairs
from cnsearch.algorithms.top import Top
from cnsearch.networks.network import Network
from cnsearch.ranking.base import Weights
from cnsearch.runtime.caching import cached_property

JOIN_ROWS = 400
"""The usual budget: the rows that one join may fetch before it is known to matter."""

_GROWTH = 4
"""After a split, the budget of the rest grows by this factor, so that splits are few."""
_best: Callable[[Domain], int] = attrgetter("best")

Priority = tuple[int, tuple[Any, ...], tuple[int, ...]]
"""The negated bound on the score, the network's order, and `_split_sides`. Less goes first."""

_Semijoin = tuple[float, int, int, int]
"""Its cost in fetched rows, its count of source rows, and its source and target nodes."""


class Task:
    def __init__(
        self,
        joins: Joins,
        network: Network,
        weights: Weights,
        domains: list[Domain],
        top: Top,
        budget: float,
        may_split: bool,
    ) -> None:
        """Unless it `may_split`, it only trims its domains, by the joins that are within budget."""
        self.top = top
        self._may_split = may_split
        self._is_probe = False
        self.network = network
        self.weights = weights
        self.domains = domains
        self.pairs: dict[tuple[int, int], RowPairs] = {}
        """The result of each edge that has been joined, by its source and target nodes."""
        self._joins = joins
        self._budget = budget
        self._split_sides: tuple[int, ...] = ()
        """For each split that led to this task, 0 if it got the best rows and 1 if the rest."""
        self._waiting: _Semijoin | None = None

    @property
    def is_joined(self) -> bool:
        return len(self.pairs) == len(self.domains) - 1 and isinstance(self.domains[0], ListedRows)

    def priority(self) -> Priority:
        return -self._best_score(), self.network.order, self._split_sides

    def can_enter(self, priority: Priority) -> bool:
        """Whether a tree of this task could enter the top k."""
        negated, order, split_sides = priority
        return self.top.admits((negated, order, ())) and not (
            split_sides and self._loses_by_key(negated)
        )

    def _loses_by_key(self, negated: int) -> bool:
        """Whether its best trees would tie with the k-th answer, and all sort after it."""
        if self.top.admits((negated + 1, self.network.order, ())):
            return False
        nodes = zip(self.weights.nodes, self.domains, strict=True)
        orders = [rows.first_order(of_best=weight > 0) for weight, rows in nodes]
        return not self.top.admits((negated, self.network.order, tuple(orders)))

    def within(self, domains: Sequence[Domain], top: Top, budget: float) -> "Task | None":
        """A probe: the task for the trees whose rows are also in `domains`, or None if none is.

        It keeps the joins that this one has made, and may split.
        """
        self._joins.stats.joins_shared += len(self.pairs)
        task = self._copy(top=top, _budget=budget, _may_split=True, _is_probe=True)
        for position, domain in enumerate(domains):
            if domain is self.domains[position]:
                continue
            if isinstance(mine := task.domains[position], ListedRows):
                if not (both := self._joins.common(mine, domain)):
                    return None
                domain = both
            task._narrow(position, domain)
        return task

    def advance(self) -> "tuple[list[Task], float]":
        """Work until a statement is needed, the task splits, or there is no more to do.

        Returns the tasks that take this one's place, and about how many rows it has queued.
        """
        joins, last = self._joins, self.top.last
        if len(self.domains) == 1 and self._may_split:
            return self._split(0, self.top.k or self.domains[0].size + 1), 0
        if (semijoin := self._waiting) and (is_possible := self._join(semijoin)) is not None:
            self._waiting = None
            if not is_possible:
                return [], 0
        while not self.is_joined:
            if last is not None and self._best_score() < -last[0]:
                return [], 0
            semijoins, self._waiting = self._semijoins(), None
            if not (self._may_split or (semijoins := [*filter(self._trims, semijoins)])):
                break
            cost, _, source, target = semijoin = min(semijoins, key=self._with_scan_cost)
            domain = self.domains[source]
            if cost > self._budget:
                if split := self._choose_split(semijoins):
                    return self._split(*split), 0
                self._budget = cost
            if isinstance(domain, RemainingRows):
                return self._split(source, domain.size + 1), 0
            access = self._edges[source, target]
            if missing := joins.missing(access, domain):
                self._waiting = semijoin
                return [self], joins.access_paths.queue(access, missing) or 1
            joins.stats.joins_shared += self._is_probe
            if not self._join(semijoin):
                return [], 0
        return [self], 0

    def _trims(self, semijoin: _Semijoin) -> bool:
        """Whether it is within budget, and starts from rows that need no statement to list."""
        domain = self.domains[semijoin[2]]
        is_open = isinstance(domain, RemainingRows) and domain.ranked.tuple_set.is_open
        return semijoin[0] <= self._budget and not is_open

    def _best_score(self) -> int:
        return self.weights.offset + sum(map(mul, self.weights.nodes, map(_best, self.domains)))

    def _semijoins(self) -> list[_Semijoin]:
        """Both directions of each edge not yet joined."""
        semijoins, cost = [], self._joins.cost
        for (source, target), access in self._edges.items():
            if (source, target) not in self.pairs and (target, source) not in self.pairs:
                rows = self.domains[source].size
                semijoins.append((rows * cost(access, self.domains[source]), rows, source, target))
        return semijoins

    def _with_scan_cost(self, semijoin: _Semijoin) -> tuple[float, _Semijoin]:
        cost, access = semijoin[0], self._edges[semijoin[2:]]
        return cost and cost + self._joins.access_paths.shared_scan_cost(access), semijoin

    @cached_property
    def _edges(self) -> dict[tuple[int, int], AccessPath]:
        """The access path of each edge, in both directions."""
        return {
            (source, target): self._joins.access_paths[step]
            for source, around in enumerate(self.network.neighbours)
            for step, target in around
        }

    def _join(self, semijoin: _Semijoin) -> bool | None:
        """Returns whether any tree is still possible, or None if data is still missing."""
        joins, (_, _, source, target) = self._joins, semijoin
        along = joins.along(self._edges[source, target], cast(ListedRows, self.domains[source]))
        if along is None:
            return None
        pairs = along.get(self.network.nodes[target].words)
        if pairs and (pairs := joins.within(pairs, 1, self.domains[target])):
            self._keep((source, target), pairs)
        return pairs is not None

    def _keep(self, edge: tuple[int, int], pairs: RowPairs) -> None:
        """Keep only these pairs of the edge, and only their rows at its ends."""
        self.pairs[edge] = pairs
        for side, position in enumerate(edge):
            self._narrow(position, self._joins.rows(pairs, side))

    def _narrow(self, position: int, rows: Domain) -> None:
        """Restrict a node to `rows`, and propagate that along the joined edges."""
        before, self.domains[position] = self.domains[position], rows
        if isinstance(before, RemainingRows) or before.size == rows.size:
            return
        for edge in self.pairs:
            if position in edge:
                pairs = self.pairs[edge]
                left = self._joins.within(pairs, edge.index(position), rows)
                if left and left is not pairs:
                    self._keep(edge, left)

    def _choose_split(self, semijoins: list[_Semijoin]) -> tuple[int, int] | None:
        """The node to split and how many of its best rows fit the budget, or None for no split.

        It is the node whose rest falls furthest in score. If none falls, it is the first node with
        several rows, for then the rest loses the ties by key.
        """
        if math.isinf(self._budget):
            return None
        fan_outs: dict[int, float] = {}
        for cost, rows, source, _ in semijoins:
            fan_outs[source] = min(fan_outs.get(source, math.inf), cost / rows)
        counts = {at: _rounded(self._budget / each) for at, each in fan_outs.items()}
        if steepest := self._steepest_split(counts):
            return steepest
        position = next((at for at, domain in enumerate(self.domains) if domain.size > 1), 0)
        domain = self.domains[position]
        if isinstance(domain, RemainingRows) and position and not domain.is_listed:
            return None  # the one row above it picks these rows far better than paging would
        share = self._budget / min(semijoins)[0]
        count = counts.get(position, _rounded(domain.size * share))
        return (position, count) if count < domain.size else None

    def _steepest_split(self, counts: dict[int, int]) -> tuple[int, int] | None:
        """Of these splits, as counts by node, the one that lowers the rest's bound most, if any."""
        falls = [
            (weight * (self.domains[at].best - self.domains[at].score_after(count)), -at)
            for at, count in counts.items()
            if (weight := self.weights.nodes[at]) and count < self.domains[at].size
        ]
        fall, first = max(falls, default=(0, 0))
        return (-first, counts[-first]) if fall else None

    def _split(self, position: int, count: int) -> "list[Task]":
        head, rest = self._joins.split(self.domains[position], count)
        parts = [(head, self._budget * (2 if rest else 1)), (rest, self._budget * _GROWTH)]
        return [
            self._with(position, part, budget, (side,) if rest else ())
            for side, (part, budget) in enumerate(parts)
            if part
        ]

    def _with(self, position: int, domain: Domain, budget: float, side: tuple[int, ...]) -> "Task":
        task = self._copy(_budget=budget, _split_sides=self._split_sides + side)
        task._narrow(position, domain)
        return task

    def _copy(self, **changes: object) -> "Task":
        task = object.__new__(Task)
        vars(task).update(vars(self), domains=list(self.domains), pairs=dict(self.pairs), **changes)
        return task


def _rounded(count: float) -> int:
    """Round down to a power of two, so that tasks make equal splits and share their semijoins."""
    return 1 << max(0, int(count).bit_length() - 1)
