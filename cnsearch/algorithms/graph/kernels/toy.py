"""A problem of two rows, whose arrays have the types of any real one.

numba compiles a kernel for the types of its arguments, so this is enough to compile them all.
"""

import numpy as np

from cnsearch.algorithms.graph.kernels.job import NO_LIMIT, Problem
from cnsearch.algorithms.graph.words import NodeWords
from cnsearch.graph.digraph import ONE, Adjacency, Digraph
from cnsearch.matching.hits import NO_DEADLINE

_MEMORY_BYTES = 2**16


def toy_problem() -> Problem:
    nodes = np.arange(2, dtype=np.int64)
    edges = Adjacency.of(2, nodes, nodes[::-1], np.full(2, ONE))
    words = NodeWords(nodes, np.array([0b01, 0b10], np.int32), 2, lambda _: np.ones(1, np.int64))
    return Problem(Digraph(edges, edges), words, NO_LIMIT, NO_DEADLINE, _MEMORY_BYTES)
