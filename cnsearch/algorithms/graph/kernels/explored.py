"""The part of the graph that bidirectional search has seen, with its paths and activations.

A shorter path or a higher activation is passed on to every ancestor that has been reached, best
first (the paper's ATTACH and ACTIVATE). A node spreads the share μ of the activation that it has
received, and once it has done so only the other 1 − μ counts for its priority.
"""

from typing import NamedTuple

from cnsearch.algorithms.graph.kernels.containers import (
    HEAP,
    HashTable,
    Pool,
    add,
    keyed,
    least,
    new_table,
    pool,
    pop,
    push,
    record,
)
from cnsearch.algorithms.graph.kernels.draft import begin, follow, spend
from cnsearch.algorithms.graph.kernels.job import Job, Problem
from cnsearch.algorithms.graph.relevance import PrestigeScoring, emit_scored
from cnsearch.graph.digraph import conductance
from cnsearch.graph.jit import i64, inner

INCOMING, OUTGOING = range(2)
"""The two iterators."""
UNSEEN, WAITING, DONE = range(3)
"""The state of a node in each of the two iterators."""

_NODE = keyed(parents="i4", activation="f8", inflow="f8", depth="i4", reaches="i4", sides="(2,)i1")
_WORD = record(distance="i8", activation="f8", next="i4", is_known="?")
_PARENT = record(slot="i4", weight="i4", link="i4")


class Explored(NamedTuple):
    nodes: HashTable
    parents: Pool
    """The edges explored, as a list for each node that they lead to."""
    fringe: Pool
    """The queues of both iterators in one heap: twice a node's slot, plus the iterator's number."""
    changed: Pool
    """A heap of the nodes whose change has yet to be passed on to their parents."""
    relevance: PrestigeScoring
    attenuation: float

    @classmethod
    def empty(cls, problem: Problem, relevance: PrestigeScoring, attenuation: float) -> "Explored":
        nodes = new_table(_NODE, problem.room, problem.graph.nodes, _WORD, problem.words.count)
        pools = (pool(dtype, problem.room) for dtype in (_PARENT, HEAP, HEAP))
        parents, fringe, changed = pools
        return cls(nodes, parents, fringe, changed, relevance, attenuation)


@inner
def enqueue(explored: Explored, slot: int, side: int, depth: int) -> None:
    node = explored.nodes.records.items[slot]
    if node["sides"][side] == UNSEEN:
        if node["sides"][1 - side] == UNSEEN:
            node["depth"] = depth
        node["sides"][side] = WAITING
        push(explored.fringe, -_priority(explored, slot), 2 * slot + side)


@inner
def dequeue(explored: Explored) -> tuple[int, int]:
    """Take the most active node from its iterator. Its slot is 0 if the entry was out of date."""
    priority = -least(explored.fringe)
    slot, side = divmod(pop(explored.fringe), 2)
    node = explored.nodes.records.items[slot]
    if node["sides"][side] != WAITING or priority > _priority(explored, slot):
        return i64(0), side
    node["sides"][side] = DONE
    _requeue(explored, slot)
    return slot, side


@inner
def _priority(explored: Explored, slot: int) -> float:
    """The activation that a node has: all it received, or what it kept of that when it spread."""
    node = explored.nodes.records.items[slot]
    has_spread = node["sides"][INCOMING] == DONE or node["sides"][OUTGOING] == DONE
    return float(node["activation"] * (1 - explored.attenuation if has_spread else 1.0))


@inner
def _requeue(explored: Explored, slot: int) -> None:
    """After a change of a node's priority. Its earlier entries stay in the heap."""
    for side in range(2):
        if explored.nodes.records.items[slot]["sides"][side] == WAITING:
            push(explored.fringe, -_priority(explored, slot), 2 * slot + side)


@inner
def explore_edge(job: Job, explored: Explored, parent: int, child: int, weight: int) -> None:
    node, number = explored.nodes.records.items[child], add(explored.parents)
    edge = explored.parents.items[number]
    edge["slot"], edge["weight"], edge["link"] = parent, weight, node["parents"]
    node["parents"] = number
    if not node["inflow"]:
        node["inflow"] = conductance(job.graph.incoming, node["key"])
    for word in range(job.word_count):
        below = explored.nodes.cells[child, word]
        if below["is_known"]:
            attach(job, explored, parent, word, child, below["distance"] + weight)
        spread = explored.attenuation * below["activation"]
        activate(job, explored, parent, word, spread / (weight * node["inflow"]))


@inner
def attach(job: Job, explored: Explored, slot: int, word: int, child: int, distance: int) -> None:
    """Offer a node a path to a word. Each root that gains by it emits its tree."""
    _shorten(explored, slot, word, child, distance)
    while explored.changed.size[0]:
        distance, slot = i64(least(explored.changed)), pop(explored.changed)
        if distance > explored.nodes.cells[slot, word]["distance"]:
            continue
        node = explored.nodes.records.items[slot]
        node["reaches"] |= 1 << word
        if node["reaches"] == (1 << job.word_count) - 1:
            _emit(job, explored, slot)
        edge = explored.parents.items[node["parents"]]
        while edge["slot"]:
            spend(job, i64(1))
            _shorten(explored, i64(edge["slot"]), word, slot, distance + edge["weight"])
            edge = explored.parents.items[edge["link"]]


@inner
def activate(job: Job, explored: Explored, slot: int, word: int, activation: float) -> None:
    """Offer a node activation from a word. It keeps the most that it is offered."""
    _raise(explored, slot, word, activation)
    while explored.changed.size[0]:
        activation, slot = -least(explored.changed), pop(explored.changed)
        if activation < explored.nodes.cells[slot, word]["activation"]:
            continue
        node = explored.nodes.records.items[slot]
        _requeue(explored, slot)
        edge = explored.parents.items[node["parents"]]
        while edge["slot"]:
            spend(job, i64(1))
            spread = explored.attenuation * activation / (edge["weight"] * node["inflow"])
            _raise(explored, i64(edge["slot"]), word, spread)
            edge = explored.parents.items[edge["link"]]


@inner
def _shorten(explored: Explored, slot: int, word: int, child: int, distance: int) -> None:
    path = explored.nodes.cells[slot, word]
    if not path["is_known"] or distance < path["distance"]:
        path["is_known"], path["distance"], path["next"] = True, distance, child
        push(explored.changed, float(distance), slot)


@inner
def _raise(explored: Explored, slot: int, word: int, activation: float) -> None:
    cell = explored.nodes.cells[slot, word]
    # The margin ends a cycle that rounding would otherwise feed for ever.
    if activation > cell["activation"] * (1 + 1e-9):
        explored.nodes.records.items[slot]["activation"] += activation - cell["activation"]
        cell["activation"] = activation
        push(explored.changed, -activation, slot)


@inner
def _emit(job: Job, explored: Explored, root: int) -> None:
    records, cells = explored.nodes.records.items, explored.nodes.cells
    begin(job, records[root]["key"])
    for word in range(job.word_count):
        slot, position, settled = root, i64(1), job.draft.size[0]
        while cells[slot, word]["next"]:
            below = i64(cells[slot, word]["next"])
            weight = cells[slot, word]["distance"] - cells[below, word]["distance"]
            slot, position = below, follow(job, records[below]["key"], position, weight, settled)
    emit_scored(job, explored.relevance)
