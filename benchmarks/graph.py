"""The graph algorithms on Mondial and Lahman: their latency, and the claims of their papers.

Name tables, such as `latency freezing`, to make only those.
"""

import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from statistics import mean, median

import cnsearch
from benchmarks.queries import seeded_queries
from benchmarks.report import report
from benchmarks.streams import Run, clock, problem_of, top
from cnsearch.algorithms.graph.extended_trees import extended_trees
from cnsearch.algorithms.graph.gtf import enumerate_trees
from cnsearch.algorithms.graph.kernels.job import AnswerKind
from cnsearch.algorithms.graph.kernels.labels import PathLimits
from cnsearch.algorithms.graph.path_index import path_index
from cnsearch.algorithms.graph.prestige import page_rank
from cnsearch.algorithms.graph.relevance import PrestigeScoring
from cnsearch.algorithms.registry import GRAPH_ALGORITHMS
from cnsearch.settings import Banks, BanksSingle, Bidirectional
from tests.support import lahman, samples

_TIMEOUT, _SECONDS = 5, 1
"""After these a search, and a kernel alone, are cut short."""
_RIVALS = (Banks(), BanksSingle(), Bidirectional())
_gtf, _naive = (
    partial(enumerate_trees, shape=AnswerKind.MINIMAL, freezes=f) for f in (True, False)
)

Rows = Iterator[list[object]]


class Workload:
    def __init__(self, database: cnsearch.Database, queries: Sequence[str]) -> None:
        self.database = database
        self.queries = [query for query in queries if len(query.split()) > 1]
        self.problems = [problem_of(database, query) for query in self.queries]

    @cached_property
    def rivals(self) -> dict[str, partial]:
        ranks = page_rank(self.problems[0].graph)
        return {
            each.name: partial(
                each.explore, relevance=PrestigeScoring(ranks, each.prestige_exponent)
            )
            for each in _RIVALS
        }


def latency(workload: Workload) -> Rows:
    queries = [query for query in workload.queries if len(query.split()) <= 4]
    for algorithm in GRAPH_ALGORITHMS:
        search = partial(workload.database.search, algorithm=algorithm, k=100, timeout=_TIMEOUT)
        search(workload.queries[-1], k=1, max_size=2)  # loads the kernel, and builds its index
        times, results = [], []
        for query in queries:
            started = clock()
            results.append(search(query))
            times.append(clock() - started)
        yield [
            f"`{algorithm}`",
            _time(median(times)),
            _time(max(times)),
            f"{sum(not found.complete for found in results)} of {len(queries)}",
            f"{mean(map(len, results)):.0f}",
        ]


def freezing(workload: Workload) -> Rows:
    for k in (100, 1000):
        pairs = [
            (frozen, top(_naive, problem, k, _SECONDS))
            for problem in workload.problems
            if (frozen := top(_gtf, problem, k, _SECONDS))
        ]
        if any(naive and len(naive.answers) != len(frozen.answers) for frozen, naive in pairs):
            raise SystemExit("gtf and gtf-naive disagree.")
        yield [k, *_ratios(pairs)]


def misses(workload: Workload) -> Rows:
    runs = [(problem, top(_gtf, problem, 100, _SECONDS)) for problem in workload.problems]
    complete = [(p, set(run.answers)) for p, run in runs if run and len(run.answers) == 100]
    for name, start in workload.rivals.items():
        shares = [
            [len(wanted - set(run.answers[:k])) / 100 for k in (100, 1000)]
            for problem, wanted in complete
            if (run := top(start, problem, 1000, _SECONDS))
        ]
        means = [f"{mean(column):.0%}" for column in zip(*shares, strict=True)]
        yield [f"`{name}`", len(shares), *means]


def frequent_word(workload: Workload) -> Rows:
    """The three most frequent words of the queries, each with four of the rarest."""
    holders = {
        word: len(problem_of(workload.database, word).words.holders[0])
        for word in sorted({word for query in workload.queries for word in query.split()})
    }
    words = sorted(holders, key=holders.__getitem__)
    problems = [
        problem_of(workload.database, f"{rare} {frequent}")
        for number, frequent in enumerate(words[-3:])
        for rare in words[number:12:3]
    ]
    for moment, due in (("10 generated", False), ("top 10 output", True)):
        runs = {
            name: [top(start, problem, 10, _SECONDS, due=due) for problem in problems]
            for name, start in workload.rivals.items()
        }
        for name in ("banks", "banks-single"):
            pairs = zip(runs["bidirectional"], runs[name], strict=True)
            yield [moment, f"`{name}`", *_ratios(list(pairs))]


def look_ahead(workload: Workload) -> Rows:
    runs: dict[int, list[tuple[Run | None, Run | None]]] = {10: [], 100: []}
    for problem in workload.problems:
        problem = replace(problem, graph=problem.graph.uniform())
        pairs = 3 * problem.words.count // 2
        index = path_index(problem, PathLimits(4, pairs, True), {})
        for k, found in runs.items():
            starts = (
                partial(extended_trees, index=index, pairs=pairs, method=method)
                for method in ("em-rl", "basic")
            )
            found.append(tuple(top(start, problem, k, _SECONDS) for start in starts))
    for k, found in runs.items():
        yield [k, *_ratios(found)]


def _ratios(pairs: Sequence[tuple[Run | None, Run | None]]) -> list[object]:
    """How many times longer the second of each pair takes. A run cut short counts as the limit."""
    ratios = [
        (second.seconds if second else _SECONDS) / (first.seconds if first else _SECONDS)
        for first, second in pairs
        if first or second
    ]
    return [len(ratios), *(f"{each(ratios):.2f}×" for each in (min, median, max))]


def _time(seconds: float) -> str:
    return f"{1000 * seconds:,.0f} ms"


_RATIOS = ["queries", "least", "median", "most"]
TABLES = {
    latency: ["algorithm", "median", "slowest", "cut short", "mean answers"],
    freezing: ["k", *_RATIOS],
    misses: ["algorithm", "queries", "not in its top 100", "not in its top 1,000"],
    frequent_word: ["until", "against", *_RATIOS],
    look_ahead: ["k", *_RATIOS],
}


def measure(data: Mapping[str, tuple[samples.Loaded, Sequence[str]]]) -> None:
    with ExitStack() as stack:
        workloads = {
            name: Workload(stack.enter_context(loaded.connect()), queries)
            for name, (loaded, queries) in data.items()
        }
        for table in [each for each in TABLES if each.__name__ in sys.argv] or TABLES:
            rows = [[name, *row] for name, each in workloads.items() for row in table(each)]
            report("graph.md", table.__name__.replace("_", "-"), ["data", *TABLES[table]], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        data = {
            "Mondial": samples.in_duckdb("mondial", Path(folder)),
            "Lahman": lahman.in_duckdb(Path(folder)),
        }
        measure(
            {
                name: (loaded, [text for _, text in seeded_queries(loaded, 30)])
                for name, loaded in data.items()
            }
        )


if __name__ == "__main__":
    main()
