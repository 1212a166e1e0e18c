"""Choosing the joins that networks share, greedily (book Algorithm 5).

Each network starts as its tuple sets. A round takes the best join of two evaluated neighbours,
and merges them in every network that has them, until each network is in one piece.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from cnsearch.networks.network import Code, Network, Node
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Step


class Operand(NamedTuple):
    """An expression as a piece of something larger."""

    expression: "Expression"
    positions: tuple[int, ...]
    """Where each of its nodes is in the larger tree."""


@dataclass(frozen=True, eq=False)
class Expression:
    """A tuple set, or the join of two expressions."""

    nodes: tuple[Node, ...]
    """Only the nodes' `table` and `words` apply here."""
    parts: tuple[Operand, ...] = ()
    join: tuple[int, Step, int] | None = None
    """The step between the parts, from one of the nodes to another."""


class SharedPlan(NamedTuple):
    expressions: list[Expression]
    """Each comes after its parts."""
    wholes: list[Operand]
    """For each network, the expression that is all of it."""


Score = Callable[[int, Network, Sequence[int]], float]
"""The worth of a join, given the number of networks that share it and its nodes in one of them."""


class _Pieces:
    """A network as the expressions that have been evaluated for it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.parts: dict[int, Operand] = {}
        """For each node's position, the part that has the node."""
        self._form = cache(self._canonical_form)

    def put(self, part: Operand) -> None:
        self.parts |= dict.fromkeys(part.positions, part)

    def joins(self) -> Iterator[tuple[Code, tuple[int, ...], tuple[int, Step, int]]]:
        """Each join of two pieces: its canonical code, its positions in that order, its edge."""
        for position, node, step in self.network.edges():
            above, below = self.parts[node.above], self.parts[position]
            if above is not below:
                both = frozenset(above.positions + below.positions)
                yield *self._form(both), (node.above, step, position)

    def expression(self, positions: tuple[int, ...], edge: tuple[int, Step, int]) -> Expression:
        source, step, target = edge
        parts = [self.parts[source], self.parts[target]]
        return Expression(
            tuple(self.network.nodes[position] for position in positions),
            tuple(Operand(each, tuple(map(positions.index, at))) for each, at in parts),
            (positions.index(source), step, positions.index(target)),
        )

    def _canonical_form(self, positions: frozenset[int]) -> tuple[Code, tuple[int, ...]]:
        return min(self.network.rooted(root, positions) for root in positions)


def share(networks: Sequence[Network], score: Score, deadline: Deadline) -> SharedPlan:
    evaluated: dict[Code, Expression] = {}
    every = [_Pieces(network) for network in networks]
    for pieces in every:
        for at, node in enumerate(pieces.network.nodes):
            pieces.put(Operand(evaluated.setdefault(node[:2], Expression((node,))), (at,)))
    while True:
        deadline.check()
        users: dict[Code, dict[_Pieces, tuple[tuple[int, ...], tuple[int, Step, int]]]] = {}
        for pieces in every:
            for code, positions, edge in pieces.joins():
                users.setdefault(code, {})[pieces] = positions, edge
        if not users:
            return SharedPlan(list(evaluated.values()), [pieces.parts[0] for pieces in every])
        worth = {}
        for code, using in users.items():
            pieces, (positions, _) = next(iter(using.items()))
            # A join that is evaluated already costs nothing.
            worth[code] = code in evaluated, score(len(using), pieces.network, positions)
        best = max(worth, key=worth.__getitem__)
        for pieces, (positions, edge) in users[best].items():
            if best not in evaluated:
                evaluated[best] = pieces.expression(positions, edge)
            pieces.put(Operand(evaluated[best], positions))
