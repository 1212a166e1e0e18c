"""The graph of TPC-H: its build, its size, GTF's top 100, and the kernels against plain Python.

`--scale 0.1` is quicker. `--folder` keeps the data and the keyword index for the next run.
"""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from statistics import median
from typing import TypeVar

import numpy as np

from benchmarks import plain_graph
from benchmarks.queries import seeded_queries
from benchmarks.report import report
from benchmarks.streams import clock, problem_of
from cnsearch.algorithms.graph.dpbf import steiner_trees
from cnsearch.algorithms.graph.gtf import enumerate_trees
from cnsearch.algorithms.graph.kernels.job import AnswerKind, Problem, Stream
from cnsearch.algorithms.graph.prestige import page_rank
from tests.support import tpch
from tests.support.samples import Loaded

_KERNEL_SCALE = 0.01
_ROUNDS = 5
_MOST_SLICES = 8
"""A kernel that returns to Python more often has work that would take plain Python minutes."""

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    started = clock()
    result = work()
    return clock() - started, result


def queries_of(loaded: Loaded) -> list[str]:
    return [text for _, text in seeded_queries(loaded, 40) if 2 <= len(text.split()) <= 4]


def at_scale(loaded: Loaded, queries: list[str]) -> Iterator[list[str]]:
    file = Path(f"{loaded.index}.graph")
    file.unlink(missing_ok=True)
    with loaded.connect() as database:
        database.refresh()
        seconds, problem = timed(lambda: problem_of(database, "germany"))
        nodes, edges = problem.graph.nodes, len(problem.graph.incoming.ends)
        yield ["graph", f"{nodes:,} nodes, {edges:,} edges", ""]
        speed = f"{seconds:.1f} s, {edges / seconds / 1e6:.1f} million edges a second"
        yield ["build", speed, "1 million"]
        goal = 2 * (16 * nodes + 8 * edges)
        yield ["file", f"{file.stat().st_size / 1e6:.0f} MB", f"{goal / 1e6:.0f} MB"]
        search = partial(database.search, algorithm="gtf", k=100)
        search(queries[0])
        times, results = zip(*(timed(partial(search, query)) for query in queries), strict=True)
        finished = f"{sum(found.complete for found in results)} of {len(queries)} complete"
        yield ["`gtf`, top 100, median", f"{median(times):.2f} s", "1 s"]
        yield ["`gtf`, top 100, slowest", f"{max(times):.2f} s; {finished}", ""]


def kernels(loaded: Loaded, queries: list[str]) -> Iterator[list[str]]:
    with loaded.connect() as database:
        problems = [problem_of(database, query) for query in queries]
    problems = [replace(each, graph=each.graph.uniform()) for each in problems]
    starts, ends = (array.tolist() for array in problems[0].graph.incoming[:2])
    graph = [ends[start:end] for start, end in pairwise(starts)]
    two_words = [each for each in problems if each.words.count == 2]
    for name, pairs in (
        ("GTF, every answer of up to 5 rows", map(partial(_gtf, graph), problems)),
        ("DPBF, every root", map(partial(_dpbf, graph), two_words[:2])),
        ("PageRank", map(partial(_page_rank, graph), problems[:1])),
    ):
        fast, plain = zip(*filter(None, pairs), strict=True)
        ratio = f"{sum(plain) / sum(fast):.0f}×"
        yield [name, str(len(fast)), f"{sum(fast):.3f} s", f"{sum(plain):.2f} s", ratio]


def _gtf(graph: plain_graph.Neighbours, problem: Problem) -> tuple[float, float] | None:
    start = partial(enumerate_trees, replace(problem, max_size=5), AnswerKind.MINIMAL, freezes=True)
    batches = list(islice(start(), _MOST_SLICES))
    if len(batches) == _MOST_SLICES:
        return None
    trees = [tree for batch in batches for tree in batch]
    plain = partial(plain_graph.Gtf, graph, _words(problem), problem.words.count, 5)
    times, found = _in_turns(partial(_exhaust, start), lambda: list(plain().trees()))
    _agree("GTF", set(map(frozenset, found)) == {frozenset(tree.nodes) for tree in trees})
    return times


def _dpbf(graph: plain_graph.Neighbours, problem: Problem) -> tuple[float, float]:
    start = partial(steiner_trees, problem)
    first = next(tree for batch in start() for tree in batch)
    plain = partial(plain_graph.dpbf, graph, _words(problem), problem.words.count)
    times, found = _in_turns(partial(_exhaust, start), lambda: list(plain()))
    _agree("DPBF", first.due == found[0][0])
    return times


def _page_rank(graph: plain_graph.Neighbours, problem: Problem) -> tuple[float, float]:
    fast = partial(page_rank, problem.graph)
    times, ranks = _in_turns(fast, partial(plain_graph.page_rank, graph))
    _agree("PageRank", np.allclose(fast(), ranks, rtol=0.01))
    return times


def _in_turns(
    fast: Callable[[], object], plain: Callable[[], Result]
) -> tuple[tuple[float, float], Result]:
    """The median seconds of each, and what the plain version found. The host's pace varies."""
    ours, theirs = [], []
    for _ in range(_ROUNDS):
        seconds, found = timed(plain)
        theirs.append(seconds)
        ours.append(timed(fast)[0])
    return (median(ours), median(theirs)), found


def _exhaust(start: Callable[[], Stream]) -> int:
    return sum(1 for _ in start())


def _words(problem: Problem) -> dict[int, int]:
    return dict(zip(problem.words.nodes.tolist(), problem.words.masks.tolist(), strict=True))


def _agree(name: str, does: bool) -> None:
    if not does:
        raise SystemExit(f"The two versions of {name} disagree.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--folder", type=Path)
    arguments, _ = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.folder or Path(temporary)
        small = tpch.in_duckdb(_KERNEL_SCALE, folder)
        header = ["kernel", "runs", "compiled", "plain Python", "ratio"]
        report("graph.md", "kernels", header, list(kernels(small, queries_of(small))))
        large = tpch.in_duckdb(arguments.scale, folder)
        header = [f"TPC-H at scale {arguments.scale:g}", "measured", "goal"]
        report("graph.md", "scale", header, list(at_scale(large, queries_of(large))))


if __name__ == "__main__":
    main()
