"""Reading the inverted lists of extended trees, and bounding each root's score (Eq. 1 to 7)."""

from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.graph.kernels.containers import HashTable, keyed, new_table, slot_of
from cnsearch.algorithms.graph.kernels.job import Job, Problem
from cnsearch.algorithms.graph.kernels.root_queues import DONE
from cnsearch.algorithms.graph.path_index import PathIndex, first_entry, has_entry, ranked_entry
from cnsearch.graph.jit import Array, i64, inner

_ROOT = keyed(place="i1", is_listed="?", firsts="f8", worst="f8", best="f8")
"""`firsts` is the sum of each word's best relevance, where all words are needed. `is_listed` tells
whether the heap of candidates has the root."""


class ListScan(NamedTuple):
    lists: PathIndex
    roots: HashTable
    """A root's cells are its relevance queue, highest first, and then its next score by word."""
    current: Array
    """For each list, the paper's curScore: no unread entry is higher. 0 once all are read."""
    pairs: int
    queued: int
    """The length of a relevance queue."""
    looks_ahead: bool
    needs_all: bool

    @classmethod
    def start(
        cls, problem: Problem, index: PathIndex, pairs: int, looks_ahead: bool, needs_all: bool
    ) -> "ListScan":
        words = problem.words.count
        queued = pairs - words * needs_all
        cells = queued + words * looks_ahead
        roots = new_table(_ROOT, problem.room, problem.graph.nodes, "f8", cells)
        starts = index.starts[:-1]
        current = np.array(index.entries["relevance"][starts + index.entries["ranked"][starts]])
        return cls(index, roots, current, pairs, queued, looks_ahead, needs_all)


@inner
def max_current(scan: ListScan) -> float:
    """The paper's maxCurScore."""
    highest = 0.0
    for relevance in scan.current:
        highest = max(highest, relevance)
    return highest


@inner
def read_next(job: Job, scan: ListScan) -> int:
    """Read an entry of the list whose turn it is. Returns its root, or 0 if no score changes."""
    position, word = divmod(job.control[0]["seeded"], job.word_count)
    job.control[0]["seeded"] += 1
    index, seen = scan.lists, scan.roots.records.size[0]
    entry = ranked_entry(index, word, position)
    if entry < 0:
        scan.current[word] = 0.0
        return 0
    scan.current[word] = index.entries[entry]["relevance"]
    slot = slot_of(scan.roots, i64(index.entries[entry]["node"]))
    root = scan.roots.records.items[slot]
    if slot <= seen and (root["place"] == DONE or root["worst"] == root["best"]):
        return 0
    _take(job, scan, slot, word, entry, slot > seen)
    return 0 if root["place"] == DONE else slot


@inner
def _take(job: Job, scan: ListScan, slot: int, word: int, entry: int, is_new: bool) -> None:
    """Put what an entry tells into its root's relevance queue."""
    index, root, cells = scan.lists, scan.roots.records.items[slot], scan.roots.cells[slot]
    node = root["key"]
    if not scan.looks_ahead:
        _enqueue(cells, scan.queued, index.entries[entry]["relevance"])
        return
    for other in range(job.word_count if is_new else 0):
        first = first_entry(index, other, node)
        cells[scan.queued + other] = relevance = index.entries[first]["relevance"] * (first >= 0)
        if scan.needs_all:
            root["firsts"] += relevance
            if first < 0:
                root["place"] = DONE
        else:
            _enqueue(cells, scan.queued, relevance)
    # This entry was queued when it was looked ahead to.
    has_next = has_entry(index, word, node, entry + 1)
    cells[scan.queued + word] = index.entries[entry + 1]["relevance"] if has_next else 0.0
    _enqueue(cells, scan.queued, cells[scan.queued + word])


@inner
def _enqueue(cells: Array, length: int, relevance: float) -> None:
    for place in range(length):
        if relevance > cells[place]:
            cells[place], relevance = relevance, cells[place]


@inner
def bound(scan: ListScan, slot: int, current: float) -> None:
    """Set the worst and the best score of a root, if no unread entry is above `current`."""
    root, cells = scan.roots.records.items[slot], scan.roots.cells[slot]
    unknown = 0.0 if scan.looks_ahead else current
    for place in range(scan.queued, len(cells)):
        unknown = max(unknown, cells[place])
    worst = best = root["firsts"]
    for place in range(scan.queued):
        worst += cells[place]
        best += max(cells[place], unknown)
    root["worst"], root["best"] = worst, best
