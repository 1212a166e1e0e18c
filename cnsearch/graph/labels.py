"""Spreading paths backwards from the holders of a word, to a bounded distance.

A node gets only the paths that can be among its best `keep` with different tags. The tag is the
holder, or else the first step. A path never turns straight back.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.graph.containers import Lookup, Pool, add, keyed, lookup, pool, record, slot_of
from cnsearch.graph.draft import has_budget
from cnsearch.graph.jit import Array, inner, kernel, whole
from cnsearch.graph.job import Job, Problem, Shape, Stream

_LABEL = record(node="i4", rest="i4", source="i4", hops="i4")
_KEPT = record(tag="i4", length="i4")
"""The length is in nodes, and 0 for a free place."""


class PathLimits(NamedTuple):
    """Which paths an index has."""

    distance: int
    keep: int
    by_holder: bool


class _State(NamedTuple):
    paths: PathLimits
    holders: Array
    waves: Array
    """Holders of equal relevance are one wave. They spread together, the most relevant first."""
    labels: Pool
    """The paths found. Those after the first `spread` are the queue of a breadth-first search."""
    spread: Array
    nodes: Lookup


def spread_labels(problem: Problem, paths: PathLimits, holders: Array, waves: Array) -> Array:
    labels = pool(_LABEL, problem.memory_limit)
    nodes = lookup(keyed(), problem.memory_limit, _KEPT, paths.keep)
    state = _State(paths, holders, waves, labels, np.zeros(1, np.int64), nodes)
    for _ in Stream(problem, problem.job(Shape.ANY), _spread, state):
        pass
    return labels.items[1 : labels.size[0] + 1]


@kernel
def _spread(job: Job, state: _State) -> bool:
    edges, control, labels = job.graph.incoming, job.control[0], state.labels.items
    while has_budget(job):
        source = control["seeded"]
        is_idle = state.spread[0] == state.labels.size[0]
        if source < len(state.waves) and (
            is_idle or state.waves[source] == state.waves[source - 1]
        ):
            _label(state, state.holders[source], whole(0), source)
            control["seeded"] += 1
            continue
        if is_idle:
            return False
        state.spread[0] += 1
        label = labels[state.spread[0]]
        node, back = label["node"], labels[label["rest"]]["node"] if label["rest"] else -1
        for edge in range(
            edges.starts[node], edges.starts[node + (label["hops"] < state.paths.distance)]
        ):
            control["budget"] -= 1
            if edges.ends[edge] != back and job.words[edges.ends[edge]] >= 0:
                _label(state, whole(edges.ends[edge]), state.spread[0], whole(label["source"]))
    return True


@inner
def _label(state: _State, node: int, rest: int, source: int) -> None:
    """Earlier paths are from holders at least as relevant, so only a shorter one can beat them."""
    labels, slot = state.labels.items, slot_of(state.nodes, node)
    hops = labels[rest]["hops"] + 1 if rest else 0
    tag = source if state.paths.by_holder else labels[rest]["node"] if rest else node
    rival = state.nodes.cells[slot, 0]
    for place in range(state.paths.keep):
        kept = state.nodes.cells[slot, place]
        if not kept["length"] or kept["tag"] == tag:
            rival = kept
            break
        if kept["length"] > rival["length"]:
            rival = kept
    if not rival["length"] or hops + 1 < rival["length"]:
        rival["tag"], rival["length"] = tag, hops + 1
        label = labels[add(state.labels)]
        label["node"], label["rest"], label["source"], label["hops"] = node, rest, source, hops
