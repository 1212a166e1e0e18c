"""Node prestige: PageRank, following each edge in inverse proportion to its weight.

Kacholia et al., section 2.3.
"""

import numpy as np

from cnsearch.graph.digraph import Adjacency, Digraph, conductance, read_only, weight_of
from cnsearch.graph.jit import Array, kernel

_DAMPING = 0.85
_TOLERANCE = 1e-3
"""Iteration stops once the ranks change by less than this on average."""


def page_rank(graph: Digraph) -> Array:
    """Each node's PageRank, scaled so that the mean is 1."""
    ranks, change = np.ones(graph.nodes, np.float32), 1.0
    while change > _TOLERANCE and graph.nodes:
        passed = np.zeros(graph.nodes, np.float64)
        _walk(graph.outgoing, ranks, passed)
        # What dead ends lose is spread evenly, like the random jumps.
        following = _DAMPING * passed + (1 - _DAMPING * passed.mean())
        ranks, change = following.astype(np.float32), np.abs(following - ranks).mean()
    return read_only(ranks)


@kernel
def _walk(edges: Adjacency, ranks: Array, passed: Array) -> None:
    for node in range(len(ranks)):
        total = conductance(edges, node)
        for edge in range(edges.starts[node], edges.starts[node + 1]):
            passed[edges.ends[edge]] += ranks[node] / (weight_of(edges, edge) * total)
