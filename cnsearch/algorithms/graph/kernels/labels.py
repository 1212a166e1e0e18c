"""Spreading paths backwards from the holders of a word, to a bounded distance.

A node gets only the paths that can matter. Holders spread in order of relevance, so an earlier path
beats a later one unless it is longer. Extended trees need a node's best paths to `keep` different
holders. Reduced trees need its best simple paths with two different first steps.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.graph.kernels.containers import (
    HashTable,
    Pool,
    add,
    keyed,
    new_table,
    pool,
    record,
    slot_of,
)
from cnsearch.algorithms.graph.kernels.draft import has_budget
from cnsearch.algorithms.graph.kernels.job import AnswerKind, Job, Problem, Stream
from cnsearch.graph.jit import Array, i64, inner, kernel

_LABEL = record(node="i4", rest="i4", source="i4", hops="i4", earlier="i4")
"""`earlier` is the previous label at its node, and `rest` the label that this one extends."""
_KEPT = record(source="i4", length="i4")
"""`length` counts a path's nodes, and is 0 for a free slot."""


class PathLimits(NamedTuple):
    """Up to `distance` hops. A node keeps `keep` paths, to different holders if `by_holder`."""

    distance: int
    keep: int
    by_holder: bool


class _State(NamedTuple):
    """The state of the spreading, which lasts from one call of the kernel to the next."""

    paths: PathLimits
    holders: Array
    waves: Array
    """Holders of equal relevance are one wave. They spread together, the most relevant first."""
    labels: Pool
    """The paths found. All after the first `spread` are the queue of a breadth-first search."""
    spread: Array
    nodes: HashTable


def spread_labels(problem: Problem, paths: PathLimits, holders: Array, waves: Array) -> Array:
    labels = pool(_LABEL, problem.memory_limit)
    places = paths.keep * paths.by_holder
    nodes = new_table(keyed(last="i4"), problem.memory_limit, problem.graph.nodes, _KEPT, places)
    state = _State(paths, holders, waves, labels, np.zeros(1, np.int64), nodes)
    for _ in Stream(problem, problem.job(AnswerKind.ANY), _spread, state):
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
            _label(state, state.holders[source], i64(0), source)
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
                _label(state, i64(edges.ends[edge]), state.spread[0], i64(label["source"]))
    return True


@inner
def _label(state: _State, node: int, rest: int, source: int) -> None:
    labels, slot = state.labels.items, slot_of(state.nodes, node)
    hops, here = labels[rest]["hops"] + 1 if rest else 0, state.nodes.records.items[slot]
    if (
        _admit(state.nodes.cells[slot], source, hops)
        if state.paths.by_holder
        else _is_another_way(labels, i64(here["last"]), rest, hops, state.paths.distance)
        and not _passes(labels, rest, node)
    ):
        number = add(state.labels)
        label = labels[number]
        label["node"], label["rest"], label["source"], label["hops"] = node, rest, source, hops
        label["earlier"], here["last"] = here["last"], number


@inner
def _admit(kept: Array, source: int, hops: int) -> bool:
    """Keep a path at a node if it is shorter than its holder's kept path, or than the longest."""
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
        other = _rival(labels, i64(labels[other]["earlier"]), hops)
    if not other and step != labels[rest]["node"]:
        return True
    onward = labels[first]["rest"] if hops < distance else 0
    while onward:
        node, onward = i64(labels[onward]["node"]), labels[onward]["rest"]
        other = first
        while other and _passes(labels, other, node):
            other = _rival(labels, i64(labels[other]["earlier"]), hops)
        if not other and not _passes(labels, rest, node):
            return True
    return False


@inner
def _rival(labels: Array, number: int, hops: int) -> int:
    """The next path in a node's list that has no more hops, or 0."""
    while number and labels[number]["hops"] > hops:
        number = i64(labels[number]["earlier"])
    return number


@inner
def _passes(labels: Array, number: int, node: int) -> bool:
    while number and labels[number]["node"] != node:
        number = i64(labels[number]["rest"])
    return number != 0
