"""Bidirectional expanding search (Kacholia et al., 2005, Figure 3).

One iterator goes backwards from the words, and another forwards from every node that the first
has expanded, as each may be a root. Activation spreads from the words, more of it from a rare one,
and the most active node goes next. So a frequent word is found from the other side, not expanded.
Each node keeps only its best known path to each word.

It departs from the paper in these ways.

- The bounds of section 4.5 are worked out whenever the kernel returns, and not at each step.
- The exact bound takes the highest prestige among each word's holders for a leaf, and its own for a
  root that has been seen. It also allows for a known path that may yet get shorter.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.graph.kernels.containers import slot_of
from cnsearch.algorithms.graph.kernels.draft import has_budget, next_seed, spend
from cnsearch.algorithms.graph.kernels.explored import (
    DONE,
    INCOMING,
    OUTGOING,
    WAITING,
    Explored,
    activate,
    attach,
    dequeue,
    enqueue,
    explore_edge,
)
from cnsearch.algorithms.graph.kernels.job import AnswerKind, Job, Problem, Stream
from cnsearch.algorithms.graph.relevance import PrestigeAlgorithm, PrestigeScoring
from cnsearch.graph.digraph import ONE, conductance, weight_of
from cnsearch.graph.jit import Array, i64, inner, kernel
from cnsearch.runtime.checks import check_flag, check_share


@dataclass(frozen=True, kw_only=True)
class Bidirectional(PrestigeAlgorithm):
    name = "bidirectional"
    attenuation: float = 0.5
    """The paper's μ: the share of its activation that a node spreads. It keeps the rest."""
    exact_bound: bool = False
    """Whether to stop only once no better tree can come, and not by the paper's heuristic."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_share("attenuation", self.attenuation)
        check_flag("exact_bound", self.exact_bound)

    def explore(self, problem: Problem, relevance: PrestigeScoring) -> Stream:
        holders, prestige = problem.words.holders, relevance.prestige
        relevance = relevance._replace(is_due_by_score=self.exact_bound)
        state = _State(
            Explored.empty(problem, relevance, float(self.attenuation)),
            np.array(list(map(len, holders))),
            self.max_hops(problem),
            np.zeros(len(holders)),
            float(prestige.max()) if self.exact_bound else math.inf,
            sum(float(prestige[nodes].max()) for nodes in holders),
        )
        return Stream(problem, problem.job(AnswerKind.MINIMAL), _advance, state)


class _State(NamedTuple):
    """The state of the two iterators, which lasts from one call of the kernel to the next."""

    explored: Explored
    holders: Array
    """How many nodes hold each word."""
    max_hops: int
    frontier: Array
    """For each word, the least distance to it from a node that is yet to be expanded backwards."""
    max_root_prestige: float
    max_leaf_prestige: float
    """Of all the leaves of a tree together. Each has a word of its own."""


@kernel
def _advance(job: Job, state: _State) -> bool:
    explored = state.explored
    while has_budget(job):
        node, word = next_seed(job)
        if node >= 0:
            slot = slot_of(explored.nodes, node)
            enqueue(explored, slot, i64(INCOMING), i64(0))
            activate(
                job, explored, slot, word, explored.relevance.prestige[node] / state.holders[word]
            )
            attach(job, explored, slot, word, i64(0), i64(0))
        elif explored.fringe.size[0]:
            slot, side = dequeue(explored)
            if slot:
                _expand(job, state, slot, side)
        else:
            return False
    if job.control[0]["seeded"] == len(job.seeds):
        is_exact, least_edge_score = explored.relevance.is_due_by_score, _find_frontier(job, state)
        job.control[0]["reached"] = -_best_score(job, state) if is_exact else least_edge_score
    return True


@inner
def _expand(job: Job, state: _State, slot: int, side: int) -> None:
    explored = state.explored
    here = explored.nodes.records.items[slot]
    node, depth = here["key"], i64(here["depth"])
    if side == INCOMING:
        enqueue(explored, slot, i64(OUTGOING), depth)
    if depth >= state.max_hops:
        return
    edges = job.graph.incoming if side == INCOMING else job.graph.outgoing
    total = conductance(edges, node)
    spend(job, 4 * (edges.starts[node + 1] - edges.starts[node]))
    for edge in range(edges.starts[node], edges.starts[node + 1]):
        if job.words[edges.ends[edge]] < 0:
            continue
        other, weight = slot_of(explored.nodes, i64(edges.ends[edge])), weight_of(edges, edge)
        parent, child = (other, slot) if side == INCOMING else (slot, other)
        explore_edge(job, explored, parent, child, weight)
        for word in range(job.word_count if side == OUTGOING else 0):
            spread = explored.attenuation * explored.nodes.cells[slot, word]["activation"]
            activate(job, explored, other, word, spread / (weight * total))
        enqueue(explored, other, side, depth + 1)


@inner
def _find_frontier(job: Job, state: _State) -> float:
    """Set `frontier`, and return its sum: the heuristic's bound on the E of any tree to come."""
    explored, total = state.explored, 0.0
    for word in range(job.word_count):
        nearest = math.inf
        for slot in range(1, explored.nodes.records.size[0] + 1):
            node, path = explored.nodes.records.items[slot], explored.nodes.cells[slot, word]
            is_open = node["sides"][INCOMING] == WAITING
            if explored.relevance.is_due_by_score and node["depth"] >= state.max_hops > 0:
                # It was too deep to be expanded, but a parent may still find it going forwards.
                is_open |= node["sides"][INCOMING] == DONE
            if is_open and path["is_known"]:
                nearest = min(nearest, path["distance"] / ONE)
        state.frontier[word] = nearest
        total += nearest
    return total


@inner
def _best_score(job: Job, state: _State) -> float:
    """The exact bound: no tree to come scores more. Slot 0 stands for the unseen roots.

    A path that is not known yet leads through the frontier, and so is at least 1 longer than the
    frontier's distance. That sum is the paper's m.
    """
    explored, best = state.explored, 0.0
    for slot in range(explored.nodes.records.size[0] + 1):
        distances, may_change = 0.0, False
        for word in range(job.word_count):
            path, unknown = explored.nodes.cells[slot, word], state.frontier[word] + 1
            is_shortest = path["is_known"] and path["distance"] / ONE <= unknown
            distances += path["distance"] / ONE if is_shortest else unknown
            may_change |= not is_shortest
        if may_change:
            own = explored.relevance.prestige[explored.nodes.records.items[slot]["key"]]
            prestige = state.max_leaf_prestige + (own if slot else state.max_root_prestige)
            best = max(best, prestige**explored.relevance.exponent / (1 + distances))
    return best
