"""Backward expanding search (BANKS; Kacholia et al., 2005, sections 3 and 4.6).

Dijkstra's algorithm runs backwards from the nodes that hold the words, and a node that iterators
of every word have reached is the root of the trees that their paths make. The iterator whose next
node is nearest always goes next, so all of them share one queue. Only shortest paths are built,
so it misses answers.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from cnsearch.algorithms.graph.kernels.combine import PathChoices, combine, next_tree
from cnsearch.algorithms.graph.kernels.containers import HashTable, keyed, least, new_table, slot_of
from cnsearch.algorithms.graph.kernels.draft import has_budget, next_seed
from cnsearch.algorithms.graph.kernels.job import AnswerKind, Job, Problem, Stream
from cnsearch.algorithms.graph.kernels.paths import Paths, arrive, new_path, next_extension, relax
from cnsearch.algorithms.graph.relevance import PrestigeAlgorithm, PrestigeScoring, emit_scored
from cnsearch.graph.digraph import ONE
from cnsearch.graph.jit import i64, inner, kernel


@dataclass(frozen=True)
class Banks(PrestigeAlgorithm):
    """One iterator for each node that holds a word."""

    name = "banks"
    is_single: ClassVar[bool] = False

    def explore(self, problem: Problem, relevance: PrestigeScoring) -> Stream:
        holders = problem.words.holders
        iterators = len(holders) if self.is_single else sum(map(len, holders)) + 1
        state = _State(
            Paths.empty(problem, self.max_hops(problem)),
            PathChoices.empty(problem.words.count),
            new_table(keyed(), problem.room, iterators * problem.graph.nodes),
            relevance,
            self.is_single,
        )
        return Stream(problem, problem.job(AnswerKind.MINIMAL), _advance, state)


@dataclass(frozen=True)
class BanksSingle(Banks):
    """One iterator, which keeps only the shortest path from each node to each word."""

    name = "banks-single"
    is_single = True


class _State(NamedTuple):
    """The state of the backward search, which lasts from one call of the kernel to the next."""

    paths: Paths
    choices: PathChoices
    visited: HashTable
    """The pairs of an iterator and a node."""
    relevance: PrestigeScoring
    is_single: bool


@kernel
def _advance(job: Job, state: _State) -> bool:
    paths = state.paths
    while has_budget(job):
        if state.choices.depth[0]:
            if next_tree(job, paths, state.choices):
                emit_scored(job, state.relevance)
            continue
        node, word = next_seed(job)
        rest = weight = i64(0)
        if node < 0:
            if not paths.queue.size[0]:
                return False
            weight = i64(least(paths.queue))
            job.control[0]["reached"] = job.word_count * weight / ONE
            rest, node = next_extension(job, paths)
            word = i64(paths.tree.items[rest]["word"])
        if job.words[node] >= 0 and _is_first_visit(job, state, node, word, rest):
            number = new_path(paths, node, word, rest, weight)
            if arrive(job, paths, number):
                combine(job, paths, state.choices, number)
            relax(job, paths, number)
    return True


@inner
def _is_first_visit(job: Job, state: _State, node: int, word: int, rest: int) -> bool:
    """An iterator is named by the number of its first path, or by its word if `is_single`."""
    tree = state.paths.tree
    iterator = rest if rest else tree.size[0] + 1
    while rest and tree.items[iterator]["rest"]:
        iterator = i64(tree.items[iterator]["rest"])
    known = state.visited.records.size[0]
    return bool(
        slot_of(state.visited, (word if state.is_single else iterator) * len(job.words) + node)
        > known
    )
