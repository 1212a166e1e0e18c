"""The L-lattice (book section 2.3.1): networks rooted at their centres, equal subtrees merged."""

from dataclasses import dataclass
from typing import NamedTuple

from cnsearch.networks.network import Network
from cnsearch.schema.model import Step, Table


@dataclass(frozen=True, eq=False)
class Vertex:
    """A rooted subtree. A lattice makes each once, so `is` compares them."""

    table: Table
    words: int
    branches: "tuple[tuple[Step, Vertex], ...]"
    height: int


class Rooted(NamedTuple):
    network: Network
    order: list[tuple[int, int]]
    """From the centre outward, in the form that `Network.rearranged` takes."""
    vertices: list[Vertex]
    """The subtree at each node, in the same order as `order`."""


class SubtreeLattice:
    def __init__(self) -> None:
        self._vertices: dict[object, Vertex] = {}

    def add(self, network: Network) -> Rooted:
        order: list[tuple[int, int]] = []
        vertices: dict[int, Vertex] = {}

        def visit(here: int, came_from: int, above: int) -> Vertex:
            position = len(order)
            order.append((here, above))
            onward = [pair for pair in network.neighbours[here] if pair[1] != came_from]
            branches = tuple([(step, visit(there, here, position)) for step, there in onward])
            height = max((below.height + 1 for _, below in branches), default=0)
            table, words = network.nodes[here][:2]
            vertex = Vertex(table, words, branches, height)
            vertices[here] = self._vertices.setdefault((table, words, frozenset(branches)), vertex)
            return vertices[here]

        visit(_centre(network), -1, -1)
        return Rooted(network, order, [vertices[here] for here, _ in order])


def _centre(network: Network) -> int:
    """What is left when the leaves are peeled off, a layer at a time."""
    left = set(range(len(network)))
    while len(left) > 2:
        left = {at for at in left if sum(there in left for _, there in network.neighbours[at]) > 1}
    return min(left)
