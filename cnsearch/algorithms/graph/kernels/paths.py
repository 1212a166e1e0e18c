"""Paths that grow backwards from the words, lightest first. GTF and BANKS are both built on them.

A path is its first node and a pointer to the rest, so all the paths to a word form one tree. The
queue holds each path once, at the weight of its next extension, so a hub's edges cost nothing
until they are due.
"""

from typing import NamedTuple

from cnsearch.algorithms.graph.kernels.containers import (
    HEAP,
    HashTable,
    Pool,
    add,
    keyed,
    new_table,
    pool,
    pop,
    push,
    record,
    slot_of,
)
from cnsearch.algorithms.graph.kernels.job import Job, Problem
from cnsearch.graph.digraph import weight_of
from cnsearch.graph.jit import i64, inner

_PATH = record(
    weight="i8",
    edge="i8",
    node="i4",
    slot="i4",
    rest="i4",
    link="i4",
    hops="i4",
    word="i2",
    cyclic="?",
)
"""`edge` is the next edge to extend the path by, and `link` the next path in the same list."""
_NODE = keyed(reaches="i4")
_ARRIVALS = record(first="i4", last="i4", count="i4", hops="i4", frozen="i4", in_answer="?")
"""The list of paths from one node to one word, and their fewest hops. The last two are GTF's."""


class Paths(NamedTuple):
    tree: Pool
    queue: Pool
    nodes: HashTable
    """For each node reached, the words that it reaches, and its arrivals by word."""
    max_hops: int

    @classmethod
    def empty(cls, problem: Problem, max_hops: int) -> "Paths":
        words, room = problem.words.count, problem.room
        nodes = new_table(_NODE, room, problem.graph.nodes, _ARRIVALS, words)
        return cls(pool(_PATH, room), pool(HEAP, room), nodes, max_hops if words > 1 else 0)


@inner
def new_path(paths: Paths, node: int, word: int, rest: int, weight: int) -> int:
    number = add(paths.tree)
    path = paths.tree.items[number]
    path["node"], path["word"], path["rest"], path["weight"] = node, word, rest, weight
    path["hops"] = paths.tree.items[rest]["hops"] + 1 if rest else 0
    path["slot"] = slot_of(paths.nodes, node)
    return number


@inner
def arrive(job: Job, paths: Paths, number: int) -> bool:
    """Record a path at its first node. Returns whether that node now reaches every word."""
    path = paths.tree.items[number]
    arrivals = paths.nodes.cells[path["slot"], path["word"]]
    if arrivals["count"]:
        paths.tree.items[arrivals["last"]]["link"] = number
        arrivals["hops"] = min(arrivals["hops"], path["hops"])
    else:
        arrivals["first"], arrivals["hops"] = number, path["hops"]
    arrivals["last"], path["link"] = number, 0
    arrivals["count"] += 1
    node = paths.nodes.records.items[path["slot"]]
    node["reaches"] |= 1 << i64(path["word"])
    return bool(node["reaches"] == (1 << job.word_count) - 1)


@inner
def relax(job: Job, paths: Paths, number: int) -> None:
    """Queue the extensions of a path."""
    path, edges = paths.tree.items[number], job.graph.incoming
    path["edge"] = edge = edges.starts[path["node"]]
    if path["hops"] < paths.max_hops and edge < edges.starts[path["node"] + 1]:
        push(paths.queue, float(path["weight"] + weight_of(edges, edge)), number)


@inner
def next_extension(job: Job, paths: Paths) -> tuple[int, int]:
    """Take the lightest extension from the queue: the path to extend, and the node to add."""
    number, edges = paths.queue.items[1]["item"], job.graph.incoming
    path = paths.tree.items[number]
    edge = path["edge"]
    path["edge"] += 1
    if edge + 1 == edges.starts[path["node"] + 1]:
        pop(paths.queue)
    elif weight_of(edges, edge + 1) != weight_of(edges, edge):
        pop(paths.queue)
        push(paths.queue, float(path["weight"] + weight_of(edges, edge + 1)), number)
    return number, i64(edges.ends[edge])
