"""A weighted directed graph, as the kernels see it."""

from typing import NamedTuple

import numpy as np

from cnsearch.graph.jit import Array, i64, inner

ONE = 2048
"""A weight of 1. Weights are whole numbers of 16 bits, so sums are exact and ties are ties."""
HEAVIEST = 2**16 - 1


class Adjacency(NamedTuple):
    """The edges of node n are at the positions from `starts[n]` up to `starts[n + 1]`."""

    starts: Array
    ends: Array
    """The node at the other end."""
    weights: Array
    cap: int
    """An upper limit on every weight. `ONE` makes the weights uniform without a copy."""
    scale: int = 1
    """What `weights` are multiplied by, where some would not fit in their 16 bits."""

    @classmethod
    def of(cls, nodes: int, here: Array, there: Array, weights: Array) -> "Adjacency":
        """Each node's edges, lightest first."""
        order = np.lexsort((weights, here))
        starts = np.searchsorted(here[order], np.arange(nodes + 1))
        ends, weights = there[order].astype(np.int32), weights[order].astype(np.uint16)
        return cls(read_only(starts), read_only(ends), read_only(weights), HEAVIEST)


class Digraph(NamedTuple):
    """A graph with no loops and no parallel edges, whose weights are at least `ONE`."""

    incoming: Adjacency
    """Lightest first, so that a search can take a hub's edges one at a time."""
    outgoing: Adjacency

    @property
    def nodes(self) -> int:
        return len(self.incoming.starts) - 1

    @property
    def is_uniform(self) -> bool:
        return self.incoming.cap == ONE

    def uniform(self) -> "Digraph":
        return Digraph(self.incoming._replace(cap=ONE), self.outgoing._replace(cap=ONE))


@inner
def weight_of(edges: Adjacency, edge: int) -> int:
    return min(i64(edges.weights[edge]) * edges.scale, edges.cap)


@inner
def conductance(edges: Adjacency, node: int) -> float:
    """The sum of the inverse weights of a node's edges."""
    total = 0.0
    for edge in range(edges.starts[node], edges.starts[node + 1]):
        total += 1 / weight_of(edges, edge)
    return total


def read_only(array: Array) -> Array:
    """Mapped arrays are read-only, and numba would compile each kernel again for any other."""
    array.flags.writeable = False
    return array
