"""Reading the inverted lists of extended trees, and bounding each root's score (Eq. 1 to 7)."""

from typing import NamedTuple

from cnsearch.algorithms.graph.kernels.containers import HashTable, keyed, new_table, slot_of
from cnsearch.algorithms.graph.kernels.draft import has_budget, spend
from cnsearch.algorithms.graph.kernels.job import Job, Problem
from cnsearch.algorithms.graph.path_index import PathIndex, first_entry, has_entry, ranked_entry
from cnsearch.graph.jit import Array, i64, inner

_ROOT = keyed(is_done="?", firsts="f8", best="f8")
"""`firsts` is the sum of each word's best relevance, where all words are needed."""


class ListScan(NamedTuple):
    lists: PathIndex
    roots: HashTable
    """A root's cells are its relevance queue, highest first, and then its next score by word."""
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
        return cls(index, roots, pairs, queued, looks_ahead, needs_all)


@inner
def read_lists(job: Job, scan: ListScan) -> float:
    """Read until the budget is spent. Returns the highest unread relevance, or 0 at the end."""
    index, control = scan.lists, job.control[0]
    while True:
        current = 0.0
        for word in range(job.word_count):
            entry = ranked_entry(index, word, control["seeded"])
            if entry >= 0:
                current = max(current, index.entries[entry]["relevance"])
        if not current or not has_budget(job):
            return current
        for word in range(job.word_count):
            entry = ranked_entry(index, word, control["seeded"])
            if entry >= 0:
                spend(job, i64(8))
                _read(job, scan, word, entry)
        control["seeded"] += 1


@inner
def _read(job: Job, scan: ListScan, word: int, entry: int) -> None:
    index, seen = scan.lists, scan.roots.records.size[0]
    node = i64(index.entries[entry]["node"])
    slot = slot_of(scan.roots, node)
    root, cells = scan.roots.records.items[slot], scan.roots.cells[slot]
    if not scan.looks_ahead:
        _enqueue(cells, scan.queued, index.entries[entry]["relevance"])
        return
    for other in range(job.word_count if slot > seen else 0):
        first = first_entry(index, other, node)
        cells[scan.queued + other] = relevance = index.entries[first]["relevance"] * (first >= 0)
        if scan.needs_all:
            root["firsts"] += relevance
            root["is_done"] |= first < 0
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
def bounds(scan: ListScan, slot: int, current: float) -> tuple[float, float]:
    """The worst and the best score of a root, if no unread entry is above `current`."""
    cells = scan.roots.cells[slot]
    unknown = 0.0 if scan.looks_ahead else current
    for place in range(scan.queued, len(cells)):
        unknown = max(unknown, cells[place])
    worst = best = scan.roots.records.items[slot]["firsts"]
    for place in range(scan.queued):
        worst += cells[place]
        best += max(cells[place], unknown)
    return worst, best
