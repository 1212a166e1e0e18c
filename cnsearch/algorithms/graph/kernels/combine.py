"""The trees that a new path makes with those that have already arrived at its first node.

One path is chosen for each word, depth first, and a choice is given up as soon as it cannot lead
to a tree of the allowed size. The choices are kept in an array, so the work can stop anywhere.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.graph.kernels.containers import find, record
from cnsearch.algorithms.graph.kernels.draft import begin, children, hang, has_budget, position_of
from cnsearch.algorithms.graph.kernels.job import NO_LIMIT, AnswerKind, Job
from cnsearch.algorithms.graph.kernels.paths import Paths
from cnsearch.graph.jit import Array, i64, inner

_MINIMAL = int(AnswerKind.MINIMAL)
_CHOICE = record(next="i8", size="i8", covered="i8", ends_at_root="?")
"""The next path to try for one word, and the tree as the choices before it left it."""


class PathChoices(NamedTuple):
    stack: Array
    depth: Array
    """Its one element is 0 when nothing is left to try."""

    @classmethod
    def empty(cls, words: int) -> "PathChoices":
        return cls(np.zeros(words + 2, _CHOICE), np.zeros(1, np.int64))


@inner
def combine(job: Job, paths: Paths, choices: PathChoices, number: int) -> None:
    """Start on the trees that have this path."""
    begin(job, i64(paths.tree.items[number]["node"]))
    first = choices.stack[1]
    first["next"], first["size"], first["covered"], first["ends_at_root"] = number, 1, 0, False
    choices.depth[0] = 1


@inner
def next_tree(job: Job, paths: Paths, choices: PathChoices) -> bool:
    """Make the draft the next tree. Returns False if there is none, or the budget is spent."""
    while choices.depth[0] and has_budget(job):
        depth = choices.depth[0]
        choice, then = choices.stack[depth], choices.stack[depth + 1]
        number = choice["next"]
        if not number:
            choices.depth[0] -= 1
            continue
        path = paths.tree.items[number]
        choice["next"] = path["link"] if depth > 1 else 0
        job.draft.size[0] = choice["size"]
        if path["cyclic"] or not _graft(job, paths, number):
            continue
        then["size"] = job.draft.size[0]
        then["covered"] = choice["covered"] | 1 << i64(path["word"])
        then["ends_at_root"] = choice["ends_at_root"] or path["hops"] == 0
        if job.answer_kind == _MINIMAL:
            # A path to a word that the tree already holds could only add a leaf with no use.
            for position in range(1, then["size"] + 1):
                then["covered"] |= job.words[job.draft.items[position]["node"]]
        if then["covered"] != (1 << job.word_count) - 1:
            then["next"] = _scarcest(job, paths, i64(path["slot"]), then["covered"])
            choices.depth[0] += 1
        elif job.answer_kind == _MINIMAL or then["ends_at_root"] or children(job, i64(1)) > 1:
            return True
    return False


@inner
def _graft(job: Job, paths: Paths, number: int) -> bool:
    """Add a path to the draft. Returns whether that is still a tree, and small enough."""
    path = paths.tree.items[number]
    total, above = path["weight"], i64(1)
    while path["rest"]:
        path = paths.tree.items[path["rest"]]
        position = position_of(job, i64(path["node"]))
        if not position:
            if job.draft.size[0] == job.max_size:
                return False
            position = hang(job, i64(path["node"]), above, total - path["weight"])
        elif job.draft.items[position]["above"] != above:
            return False
        above = position
    return True


@inner
def _scarcest(job: Job, paths: Paths, root: int, covered: int) -> int:
    """The first path to the missing word that has fewest, or 0 if a missing word is too far."""
    first, fewest = 0, NO_LIMIT
    room = job.max_size - job.draft.size[0]
    for word in range(job.word_count):
        if covered >> word & 1:
            continue
        arrivals = paths.nodes.cells[root, word]
        is_near = arrivals["hops"] <= room
        for position in range(2, 0 if is_near else job.draft.size[0] + 1):
            slot = find(paths.nodes, i64(job.draft.items[position]["node"]))
            below = paths.nodes.cells[slot, word]
            is_near |= below["count"] > 0 and below["hops"] <= room
        if not is_near:
            return 0
        if arrivals["count"] < fewest:
            first, fewest = arrivals["first"], arrivals["count"]
    return first
