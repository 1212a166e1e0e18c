"""Settling one network, or a part of one, by semijoins.

A task joins one edge at a time, always the one that reads the fewest rows, and drops the rows that
lose their partners. Once every edge is joined, each row that is left is in some tree.

If even the cheapest join is over budget, the task splits one node's rows into the best few and the
rest, and becomes two tasks. The rest has a lower bound, and often is never looked at again.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from cnsearch.evaluate.auto.domains import Rest, best_first
from cnsearch.evaluate.records import Link, Record, Records
from cnsearch.evaluate.top import Rank
from cnsearch.networks.network import Network
from cnsearch.ranking.base import Weights
from cnsearch.schema.model import KeyOrder

Domain = Rest | list[Record]

Pairs = list[tuple[Record, Record]]
"""The rows that an edge joins: the one above, then the one below."""

_GROWTH = 4


class _Move(NamedTuple):
    cost: float
    """About how many rows it reads."""
    rows: int
    edge: int
    """The position of the edge's lower node."""
    source: int
    target: int
    link: Link


class Task:
    def __init__(
        self, network: Network, weights: Weights, domains: list[Domain], budget: float
    ) -> None:
        self.network = network
        self.weights = weights
        self.domains = domains
        self.pairs: dict[int, Pairs] = {}
        """For each edge that has been joined, by the position of its lower node."""
        self._budget = budget

    @property
    def is_joined(self) -> bool:
        return len(self.pairs) == len(self.network) - 1 and isinstance(self.domains[0], list)

    def bound(self) -> Rank:
        """No tree of this task ranks better."""
        score = self.weights.offset
        orders: list[KeyOrder] = []
        for weight, domain in zip(self.weights.nodes, self.domains, strict=True):
            if isinstance(domain, Rest):
                score += weight * domain.best
                is_one_tie = domain.best == domain.ranked.scores.unmatched
                orders.append(domain.first_order if weight or is_one_tie else ())
            else:
                best = max(record.score for record in domain)
                score += weight * best
                orders.append(min(r.order for r in domain if r.score == best or not weight))
        return -score, self.network.order, tuple(orders)

    def advance(self, records: Records, k: int | None) -> "tuple[list[Task], float]":
        """Work until a statement is needed, the task splits, or every edge is joined.

        Returns the tasks that take this one's place, and how many rows it has asked `records` for.
        """
        if len(self.network) == 1:
            return self._split(0, k or len(self.domains[0]) + 1), 0
        while not self.is_joined:
            move = min(self._moves(records), key=lambda move: move[:2])
            domain = self.domains[move.source]
            if move.cost > self._budget:
                if split := self._choose_split(records):
                    return self._split(*split), 0
                self._budget = move.cost
            if isinstance(domain, Rest):
                return self._split(move.source, len(domain) + 1), 0
            if unread := records.unread(move.link, domain):
                records.want_fields(unread)
                return [self], len(unread)
            if unknown := records.unknown(move.link, domain):
                records.want_partners(move.link, unknown)
                return [self], move.cost
            if not self._join(move, domain):
                return [], 0
        return [self], 0

    def _moves(self, records: Records) -> Iterator[_Move]:
        for edge, node, step in self.network.edges():
            if edge in self.pairs:
                continue
            for source, target, way in ((node.above, edge, step), (edge, node.above, step.reverse)):
                link, domain = records.link(way), self.domains[source]
                if isinstance(domain, Rest) or records.unread(link, domain):
                    cost = len(domain) * (1 + records.fan_out(link))
                else:
                    cost = len(records.unknown(link, domain)) * records.fan_out(link)
                yield _Move(cost, len(domain), edge, source, target, link)

    def _join(self, move: _Move, sources: list[Record]) -> bool:
        """Returns whether any tree is still possible."""
        domain = self.domains[move.target]
        holds = domain.holds if isinstance(domain, Rest) else set(domain).__contains__
        partners = move.link.partners
        pairs = [(s, t) for s in sources for t in partners(s) if t is not s and holds(t)]
        self.pairs[move.edge] = pairs if move.target == move.edge else [(t, s) for s, t in pairs]
        self._spread(move.edge)
        return bool(pairs)

    def _spread(self, edge: int) -> None:
        """Keep only the edge's rows at both its ends."""
        pairs = self.pairs[edge]
        for side, position in enumerate((self.network.nodes[edge].above, edge)):
            self._narrow(position, list(dict.fromkeys([pair[side] for pair in pairs])))

    def _narrow(self, position: int, rows: list[Record]) -> None:
        """Hold a node to some of its rows, and pass the loss on along the joined edges."""
        before, self.domains[position] = self.domains[position], rows
        if isinstance(before, Rest) or len(before) == len(rows):
            return
        kept = set(rows)
        for edge in self.pairs:
            if position in (edge, self.network.nodes[edge].above):
                pairs = self.pairs[edge]
                left = [pair for pair in pairs if pair[position == edge] in kept]
                if len(left) < len(pairs):
                    self.pairs[edge] = left
                    self._spread(edge)

    def _choose_split(self, records: Records) -> tuple[int, int] | None:
        """A node, and how many of its best rows fit the budget.

        A node whose best score is rare is split first, for then the rest scores lower. Else it is
        the first node with a choice of rows, for then the rest loses the ties.
        """
        if math.isinf(self._budget):
            return None
        fan_outs: dict[int, float] = {}
        for move in self._moves(records):
            each = 1 + records.fan_out(move.link)
            fan_outs[move.source] = min(fan_outs.get(move.source, math.inf), each)
        counts = {at: max(1, int(self._budget / each)) for at, each in fan_outs.items()}
        for position, count in counts.items():
            domain = self.domains[position]
            if self.weights.nodes[position] and _tied(domain) <= count < len(domain):
                return position, count
        position = next((at for at, domain in enumerate(self.domains) if len(domain) > 1), 0)
        domain = self.domains[position]
        if isinstance(domain, Rest) and position and not domain.is_listed:
            return None  # the one row above it picks these rows far better than paging would
        share = self._budget / min(move.cost for move in self._moves(records))
        count = counts.get(position, max(1, int(len(domain) * share)))
        return (position, count) if count < len(domain) else None

    def _split(self, position: int, count: int) -> "list[Task]":
        domain = self.domains[position]
        rest: Domain | None
        if isinstance(domain, Rest):
            head, rest = domain.split(count)
        else:
            ranked = sorted(domain, key=best_first)
            head, rest = ranked[:count], ranked[count:]
        parts = [(head, self._budget * (2 if rest else 1)), (rest, self._budget * _GROWTH)]
        return [self._with(position, part, budget) for part, budget in parts if part]

    def _with(self, position: int, domain: Domain, budget: float) -> "Task":
        task = Task(self.network, self.weights, list(self.domains), budget)
        task.pairs = dict(self.pairs)
        if isinstance(domain, Rest):
            task.domains[position] = domain
        else:
            task._narrow(position, domain)
        return task


def _tied(domain: Domain) -> int:
    if isinstance(domain, Rest):
        return domain.tied
    scores = [record.score for record in domain]
    return scores.count(max(scores))
