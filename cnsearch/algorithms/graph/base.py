"""What the graph algorithms share: the way from a search to a stream of trees, and back."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import ClassVar, Literal

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.graph.collect import ByRanker, ByScore, Collector
from cnsearch.algorithms.graph.kernels.containers import Full
from cnsearch.algorithms.graph.kernels.job import NO_LIMIT, Problem, Stream
from cnsearch.algorithms.graph.kernels.toy import toy_problem
from cnsearch.algorithms.graph.networks import Networks
from cnsearch.algorithms.graph.words import Words, locate
from cnsearch.algorithms.options import Options
from cnsearch.engines.base import Ability
from cnsearch.errors import Error, LimitReached, unknown
from cnsearch.graph.build import compile_build_kernels
from cnsearch.graph.materialize import DataGraph, materialize
from cnsearch.ranking.base import Ranker

Weights = Literal["uniform", "indegree"]

_warmed_up: set[type] = set()


@dataclass(frozen=True, kw_only=True)
class GraphAlgorithm(Algorithm):
    needs = Ability.COPY
    needs_ranker = False

    has_distinct_roots: ClassVar[bool] = False
    """Whether an answer belongs to its root, which is then its first row."""
    max_words: ClassVar[int] = 31
    """A node's words are a signed mask of 32 bits."""

    weights: Weights = "uniform"
    """With "indegree", a join back from a row weighs log2(1 + the rows that refer to it)."""

    def __post_init__(self) -> None:
        if self.weights not in ("uniform", "indegree"):
            raise unknown("weights", self.weights, ("uniform", "indegree"))

    def check(self, options: Options, ranker: Ranker | None) -> None:
        if ranker:
            raise Error(
                f"{self.name} stops by its own score, so it takes no ranker. "
                f"Leave the ranking out, or use {ranker.name} with gtf, gtf-naive or auto."
            )

    def warm_up(self) -> None:
        """Compiling takes seconds, for which no transaction should stand open."""
        if type(self) not in _warmed_up:
            compile_build_kernels()
            self.rehearse(toy_problem())
            _warmed_up.add(type(self))

    def run(self, search: Search) -> None:
        if (count := len(search.matches.query.terms)) > self.max_words:
            raise Error(
                f"{self.name} takes at most {self.max_words} words, not {count}. "
                "Use fewer words, or auto."
            )
        with search.stats.stage("graph"):
            graph = materialize(search.snapshot)
        words = locate(search, graph)
        networks = Networks(graph, words, keeps_root=self.has_distinct_roots)
        collector: Collector = (
            ByRanker(search, networks, self.fewest_rows)
            if search.ranker
            else ByScore(search, networks)
        )
        try:
            for chosen in self.word_sets(search, words, collector):
                problem = Problem(
                    graph.digraph.uniform() if self.weights == "uniform" else graph.digraph,
                    words.only(chosen),
                    int(search.options.max_size or NO_LIMIT),
                    search.deadline,
                    search.snapshot.workspace.memory_limit,
                    search.options.k,
                    search.snapshot.heartbeat,
                    search.options.timeout,
                )
                problem.pause()
                if all(map(len, problem.words.holders)):
                    collector.collect(self.stream(problem, search, graph))
        except Full:
            if problem.room < problem.memory_limit // 3:
                raise LimitReached(
                    "The search needs more memory than so short a time limit allows. "
                    "Raise the timeout, lower the maximum size or use rarer words."
                ) from None
            raise LimitReached(
                f"The search needs more than the {problem.memory_limit // 2**20:,} MB of "
                "memory_limit_mb. Raise that, lower the maximum size or use rarer words."
            ) from None

    def word_sets(
        self, search: Search, words: Words, collector: Collector
    ) -> Iterator[tuple[int, ...]]:
        """The sets of words to search for. Where some may be missing, more words come first."""
        if search.options.match == "all":
            yield tuple(range(words.count))
            return
        held = [word for word, holders in enumerate(words.holders) if len(holders)]
        for count in range(len(held), 0, -1):
            if collector.allow(count):
                yield from combinations(held, count)

    def fewest_rows(self, reached: float) -> int:
        """Of any tree that is yet to come, once a stream has come so far."""
        return 1

    def rehearse(self, problem: Problem) -> None:
        """Set up on a toy problem all the kernels that `stream` needs, which compiles them."""

    @abstractmethod
    def stream(self, problem: Problem, search: Search, graph: DataGraph) -> Stream: ...


def check_count(setting: str, value: object, highest: int) -> None:
    if type(value) is not int or not 1 <= value <= highest:
        raise Error(f"{setting} must be a whole number from 1 to {highest:,}, not {value!r}.")


def check_share(setting: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise Error(f"{setting} must be a number from 0 to 1, not {value!r}.")
