"""Spreading paths backwards from the holders of a word, to a bounded distance.

A node gets only the paths that can matter. Holders spread in order of relevance, so an earlier path
beats a later one unless it is longer. Extended trees need a node's best paths to `keep` different
holders. Reduced trees need its best simple paths with two different first steps.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.graph.kernels.containers import (
    Lookup,
    Pool,
    add,
    keyed,
    lookup,
    pool,
    record,
    slot_of,
)
from cnsearch.algorithms.graph.kernels.draft import has_budget
from cnsearch.algorithms.graph.kernels.job import Job, Problem, Shape, Stream
from cnsearch.graph.jit import Array, inner, kernel, whole

_LABEL = record(node="i4", rest="i4", source="i4", hops="i4", earlier="i4")
"""`earlier` is the one before it at the same node."""
_KEPT = record(source="i4", length="i4")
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
    places = paths.keep * paths.by_holder
    nodes = lookup(keyed(last="i4"), problem.memory_limit, problem.graph.nodes, _KEPT, places)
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
    labels, slot = state.labels.items, slot_of(state.nodes, node)
    hops, here = labels[rest]["hops"] + 1 if rest else 0, state.nodes.records.items[slot]
    if (
        _admit(state.nodes.cells[slot], source, hops)
        if state.paths.by_holder
        else _is_another_way(labels, whole(here["last"]), rest, hops, state.paths.distance)
        and not _passes(labels, rest, node)
    ):
        number = add(state.labels)
        label = labels[number]
        label["node"], label["rest"], label["source"], label["hops"] = node, rest, source, hops
        label["earlier"], here["last"] = here["last"], number


@inner
def _admit(kept: Array, source: int, hops: int) -> bool:
    """Give a path one of a node's places, if it beats its own holder's path or the longest."""
    rival = kept[0]
    for place in range(len(kept)):
        if not kept[place]["length"] or kept[place]["source"] == source:
            rival = kept[place]
            break
        if kept[place]["length"] > rival["length"]:
            rival = kept[place]
    if rival["length"] and hops + 1 >= rival["length"]:
        return False
    rival["source"], rival["length"] = source, hops + 1
    return True


@inner
def _is_another_way(labels: Array, last: int, rest: int, hops: int, distance: int) -> bool:
    """Whether the paths that beat a new one share a first step, or a node, that it does not have.

    Such a node may be a root further on, which none of those paths could then be extended to.
    """
    first = _rival(labels, last, hops)
    if not first:
        return True
    step, other = labels[labels[first]["rest"]]["node"], first
    while other and labels[other]["rest"] and labels[labels[other]["rest"]]["node"] == step:
        other = _rival(labels, whole(labels[other]["earlier"]), hops)
    if not other and step != labels[rest]["node"]:
        return True
    onward = labels[first]["rest"] if hops < distance else 0
    while onward:
        node, onward = whole(labels[onward]["node"]), labels[onward]["rest"]
        other = first
        while other and _passes(labels, other, node):
            other = _rival(labels, whole(labels[other]["earlier"]), hops)
        if not other and not _passes(labels, rest, node):
            return True
    return False


@inner
def _rival(labels: Array, number: int, hops: int) -> int:
    """The next path in a node's list that has no more hops, or 0."""
    while number and labels[number]["hops"] > hops:
        number = whole(labels[number]["earlier"])
    return number


@inner
def _passes(labels: Array, number: int, node: int) -> bool:
    while number and labels[number]["node"] != node:
        number = whole(labels[number]["rest"])
    return number != 0
