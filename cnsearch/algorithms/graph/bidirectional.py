"""Bidirectional expanding search (Kacholia et al., 2005, Figure 3).

One iterator goes backwards from the words, and another forwards from every node that the first
has expanded, as each may be a root. Activation spreads from the words, more of it from a rare one,
and the most active node goes next. So a frequent word is found from the other side, not expanded.
Each node keeps only its best known path to each word.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.graph.kernels.containers import pop, slot_of
from cnsearch.algorithms.graph.kernels.draft import has_budget, next_seed, spend
from cnsearch.algorithms.graph.kernels.explored import (
    DONE,
    WAITING,
    Explored,
    activate,
    attach,
    enqueue,
    explore_edge,
)
from cnsearch.algorithms.graph.kernels.job import AnswerKind, Job, Problem, Stream
from cnsearch.algorithms.graph.relevance import PrestigeAlgorithm, PrestigeScoring
from cnsearch.graph.digraph import ONE, conductance, weight_of
from cnsearch.graph.jit import Array, i64, inner, kernel
from cnsearch.runtime.checks import check_share

_INCOMING, _OUTGOING = 0, 1


@dataclass(frozen=True, kw_only=True)
class Bidirectional(PrestigeAlgorithm):
    name = "bidirectional"
    attenuation: float = 0.5
    """The paper's μ: the share of its activation that a node spreads."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_share("attenuation", self.attenuation)

    def explore(self, problem: Problem, relevance: PrestigeScoring) -> Stream:
        state = _State(
            Explored.empty(problem, relevance, float(self.attenuation)),
            np.array(list(map(len, problem.words.holders))),
            self.max_hops(problem),
        )
        return Stream(problem, problem.job(AnswerKind.MINIMAL), _advance, state)


class _State(NamedTuple):
    """The state of the two iterators, which lasts from one call of the kernel to the next."""

    explored: Explored
    holders: Array
    """How many nodes hold each word."""
    max_hops: int


@kernel
def _advance(job: Job, state: _State) -> bool:
    explored = state.explored
    while has_budget(job):
        node, word = next_seed(job)
        if node >= 0:
            slot = slot_of(explored.nodes, node)
            enqueue(explored, slot, i64(_INCOMING), i64(0))
            activate(
                job, explored, slot, word, explored.relevance.prestige[node] / state.holders[word]
            )
            attach(job, explored, slot, word, i64(0), i64(0))
        elif explored.fringe.size[0]:
            slot, side = divmod(pop(explored.fringe), 2)
            # A node is queued again whenever its activation rises.
            if explored.nodes.records.items[slot]["sides"][side] == WAITING:
                _expand(job, state, slot, side)
        else:
            return False
    if job.control[0]["seeded"] == len(job.seeds):
        job.control[0]["reached"] = _least_edge_score(job, explored)
    return True


@inner
def _expand(job: Job, state: _State, slot: int, side: int) -> None:
    explored = state.explored
    here = explored.nodes.records.items[slot]
    here["sides"][side] = DONE
    node, depth = here["key"], i64(here["depth"])
    if side == _INCOMING:
        enqueue(explored, slot, i64(_OUTGOING), depth)
    if depth >= state.max_hops:
        return
    edges = job.graph.incoming if side == _INCOMING else job.graph.outgoing
    total = conductance(edges, node)
    spend(job, 4 * (edges.starts[node + 1] - edges.starts[node]))
    for edge in range(edges.starts[node], edges.starts[node + 1]):
        if job.words[edges.ends[edge]] < 0:
            continue
        other, weight = slot_of(explored.nodes, i64(edges.ends[edge])), weight_of(edges, edge)
        parent, child = (other, slot) if side == _INCOMING else (slot, other)
        explore_edge(job, explored, parent, child, weight)
        for word in range(job.word_count if side == _OUTGOING else 0):
            spread = explored.attenuation * explored.nodes.cells[slot, word]["activation"]
            activate(job, explored, other, word, spread / (weight * total))
        enqueue(explored, other, side, depth + 1)


@inner
def _least_edge_score(job: Job, explored: Explored) -> float:
    """The sum over the words of the least distance from a node of the incoming fringe."""
    total = 0.0
    for word in range(job.word_count):
        nearest = math.inf
        for slot in range(1, explored.nodes.records.size[0] + 1):
            path = explored.nodes.cells[slot, word]
            if path["is_known"] and explored.nodes.records.items[slot]["sides"][0] == WAITING:
                nearest = min(nearest, path["distance"] / ONE)
        total += nearest
    return total
