"""Extended answer trees: each root with its p most relevant pairs of a word and a holder.

The words' inverted lists are read in turn, and each root seen has a worst and a best score. Roots
are output once the worst of them is no lower than the best of any other (the paper's Eq. 3).

- "basic" assumes that an unread entry is as high as the highest current entry of any list.
- "em-rl" looks ahead to the root's own next entry in each list, which makes the bounds tighter.
- "em-rl-a" does too, and takes the best pair of every word first, so that no word is missing.

All three test the bounds at intervals. A root that passes reads the rest of its pairs directly,
so its score is exact. A pair that would make the tree too large is left out, and earns nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.graph.collect import Collector
from cnsearch.algorithms.graph.kernels.containers import HEAP, Pool, least, pool, pop, push
from cnsearch.algorithms.graph.kernels.draft import begin, emit
from cnsearch.algorithms.graph.kernels.job import AnswerKind, Job, Problem, Stream
from cnsearch.algorithms.graph.kernels.labels import PathLimits
from cnsearch.algorithms.graph.kernels.scan import ListScan, bounds, read_lists
from cnsearch.algorithms.graph.path_index import (
    PathAlgorithm,
    PathIndex,
    first_entry,
    graft,
    has_entry,
    index_cache,
    path_index,
)
from cnsearch.algorithms.graph.words import NodeWords
from cnsearch.algorithms.options import Options
from cnsearch.errors import Error, unknown
from cnsearch.graph.jit import Array, inner, kernel
from cnsearch.graph.materialize import DataGraph
from cnsearch.ranking.base import Ranker
from cnsearch.runtime.checks import check_whole

METHODS = ("basic", "em-rl", "em-rl-a")


@dataclass(frozen=True, kw_only=True)
class ExtendedTrees(PathAlgorithm):
    """A tree scores the sum of its pairs' relevances."""

    name = "extended-trees"
    method: Literal["basic", "em-rl", "em-rl-a"] | None = None
    """By default "em-rl-a" where all words must match, and else "em-rl"."""
    pairs: int | None = None
    """The paper's p. By default one and a half times the number of words, and never fewer."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method not in (None, *METHODS):
            raise unknown("method", self.method, METHODS)
        check_whole("pairs", 1 if self.pairs is None else self.pairs, 1, 100)

    def check(self, options: Options, ranker: Ranker | None) -> None:
        super().check(options, ranker)
        if self.method and (self.method == "em-rl-a") != (options.match == "all"):
            raise Error(
                f"The method {self.method} does not go with match={options.match!r}. "
                "Use em-rl-a with 'all', and basic or em-rl with 'any'."
            )

    def word_sets(
        self, search: Search, words: NodeWords, collector: Collector
    ) -> Iterator[tuple[int, ...]]:
        """The paper's own answers may lack words, so one search finds them all."""
        held = tuple(word for word, holders in enumerate(words.holders) if len(holders))
        if held and (search.options.match == "any" or len(held) == words.count):
            yield held

    def compile_kernels(self, problem: Problem) -> None:
        extended_trees(problem, path_index(problem, PathLimits(1, 2, True), {}), 2, "basic")

    def stream(self, problem: Problem, search: Search, graph: DataGraph) -> Stream:
        words = problem.words.count
        paths = PathLimits(self.distance(problem), max(words, self.pairs or 3 * words // 2), True)
        index = path_index(problem, paths, index_cache(search, graph))
        method = self.method or ("em-rl-a" if search.options.match == "all" else "em-rl")
        return extended_trees(problem, index, paths.keep, method)


class _State(NamedTuple):
    scan: ListScan
    top: Pool
    """The paper's top-k queue: the roots with the highest worst scores."""
    wanted: Array
    """Its one element is k. It doubles if more roots are needed, as some give no new answer."""
    following: Array
    """For each word, the next entry of the root that is being output."""


def extended_trees(problem: Problem, index: PathIndex, pairs: int, method: str) -> Stream:
    scan = ListScan.start(problem, index, pairs, method != "basic", method == "em-rl-a")
    wanted = np.array([min(problem.k or 2**12, 2**12)], np.int64)
    state = _State(scan, pool(HEAP, problem.room), wanted, np.zeros(problem.words.count, np.int64))
    return Stream(problem, problem.job(AnswerKind.ANY), _advance, state)


@kernel
def _advance(job: Job, state: _State) -> bool:
    scan, top = state.scan, state.top
    roots = scan.roots.records
    current = read_lists(job, scan)
    others = current * scan.pairs
    top.size[0] = 0
    for slot in range(1, roots.size[0] + 1):
        root = roots.items[slot]
        if not root["is_done"]:
            worst, root["best"] = bounds(scan, slot, current)
            if top.size[0] == state.wanted[0] and worst <= least(top):
                others = max(others, root["best"])
                continue
            push(top, worst, slot)
            if top.size[0] > state.wanted[0]:
                others = max(others, roots.items[pop(top)]["best"])
    waiting, has_output = top.size[0], False
    while top.size[0]:
        worst, slot = least(top), pop(top)
        if worst < others:
            others = max(others, roots.items[slot]["best"])
        else:
            roots.items[slot]["is_done"] = has_output = True
            _emit(job, state, roots.items[slot]["key"])
    job.control[0]["reached"] = -others
    has_more = current > 0 or waiting == state.wanted[0]
    if has_output:
        state.wanted[0] = min(2 * state.wanted[0], 2**16)
    return bool(has_more)


@inner
def _emit(job: Job, state: _State, root: int) -> None:
    index, following = state.scan.lists, state.following
    score, pairs = 0.0, state.scan.pairs
    begin(job, root)
    for word in range(job.word_count):
        following[word] = first_entry(index, word, root)
        if state.scan.needs_all:
            graft(job, index, word, following[word])
            score += index.entries[following[word]]["relevance"]
            following[word] += 1
            pairs -= 1
    for _ in range(pairs if job.draft.size[0] <= job.max_size else 0):
        word, highest = -1, 0.0
        for other in range(job.word_count):
            entry = following[other]
            if (
                entry >= 0
                and has_entry(index, other, root, entry)
                and index.entries[entry]["relevance"] > highest
            ):
                word, highest = other, index.entries[entry]["relevance"]
        if word < 0:
            break
        size = job.draft.size[0]
        graft(job, index, word, following[word])
        following[word] += 1
        if job.draft.size[0] > job.max_size:
            job.draft.size[0] = size
        else:
            score += highest
    emit(job, score, -score)
