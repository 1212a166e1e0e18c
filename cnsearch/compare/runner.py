"""Running a comparison. All systems run a query in turn, so a busy machine slows them alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from time import perf_counter

from cnsearch.algorithms.options import Options
from cnsearch.answers.results import Results
from cnsearch.compare import metrics
from cnsearch.compare.comparison import Comparison
from cnsearch.compare.records import SAVINGS, Outcome, TopicRun, summarize
from cnsearch.compare.systems import System
from cnsearch.compare.topics import Topic
from cnsearch.errors import Closed, Error, unknown
from cnsearch.runtime.checks import check_whole
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.progress import progress_bar
from cnsearch.search.pipeline import run_search
from cnsearch.search.request import Request
from cnsearch.source.open_source import OpenSource


@dataclass(frozen=True)
class Experiment:
    """What `Database.compare` is asked to run."""

    topics: Sequence[Topic]
    systems: Sequence[System]
    options: Options
    reference: str
    repeats: int

    def __post_init__(self) -> None:
        names = [system.name for system in self.systems]
        if self.reference not in names:
            raise unknown("reference", self.reference, names)
        check_whole("repeats", self.repeats, 0)


def run_comparison(source: OpenSource, experiment: Experiment, *, progress: bool) -> Comparison:
    started = perf_counter()
    with source.snapshot(Deadline()):  # builds the index, if there is none
        index_seconds = perf_counter() - started
    timers = [_Timer(source, system, experiment) for system in experiment.systems]
    runs: list[TopicRun] = []
    total = len(experiment.topics) * len(timers)
    with progress_bar("Comparing", total, "searches", is_shown=progress) as advance:
        for topic in experiment.topics:
            own: dict[str, TopicRun] = {}
            for timer in timers:
                own[timer.system.name] = timer.run(topic)
                advance(1)
            reference = own[experiment.reference]
            runs += [_judged(run, topic, reference, experiment.options.k) for run in own.values()]
    summary = [
        summarize(runs[number :: len(timers)], timer.setup_seconds)
        for number, timer in enumerate(timers)
    ]
    return Comparison(
        summary, runs, experiment.reference, index_seconds, experiment.topics, experiment.options
    )


class _Timer:
    """Times the searches of one system, apart from what it builds or compiles once."""

    def __init__(self, source: OpenSource, system: System, experiment: Experiment) -> None:
        self.setup_seconds = 0.0
        self._source = source
        self.system = system
        self._experiment = experiment
        self._is_set_up = False

    def run(self, topic: Topic) -> TopicRun:
        system, options = self.system, self._experiment.options
        try:
            results, seconds = self._time(
                Request(topic.query, system.algorithm, system.ranker, options)
            )
        except Closed:
            raise
        except Error as refusal:
            return TopicRun(system.name, topic.id, topic.query, "refused", message=str(refusal))
        is_late = str(Deadline(options.timeout).error()) in results.warnings
        outcome: Outcome = "ok" if results.complete else "timeout" if is_late else "limit"
        return TopicRun(
            *(system.name, topic.id, topic.query, outcome),
            ms=1000 * seconds,
            statements=results.stats.statements,
            rows_fetched=results.stats.rows_fetched,
            answers=len(results),
            message=" ".join(results.warnings),
            results=results,
            **{name: results.stats[name] for name in SAVINGS},
        )

    def _time(self, request: Request) -> tuple[Results, float]:
        results = run_search(self._source, request)
        first, times = results.stats.seconds, list[float]()
        # A search that was cut short is not repeated, unless one-off setup may have used its time.
        repeats = self._experiment.repeats if self._is_set_up else max(1, self._experiment.repeats)
        while len(times) < repeats and (results.complete or not (times or self._is_set_up)):
            results = run_search(self._source, request)
            times.append(results.stats.seconds)
        seconds = median(times) if times and results.complete else results.stats.seconds
        if not self._is_set_up:
            self.setup_seconds += max(0, first - seconds)
            # A search with no answers may have ended before the algorithm did its setup.
            self._is_set_up = len(results) > 0 or not results.complete
        return results, seconds


def _judged(run: TopicRun, topic: Topic, reference: TopicRun, k: int | None) -> TopicRun:
    """The run with its measures of quality. Overlap needs a reference that was not cut short."""
    answers = run.results or ()
    if topic.relevant:
        rank, precision, ndcg = metrics.relevance(answers, topic.relevant, k)
        run = replace(run, reciprocal_rank=rank, precision=precision, ndcg=ndcg)
    if reference.outcome == "ok" and reference.results:
        missed = len(metrics.missed(answers, reference.results, k))
        run = replace(run, missed=missed, overlap=1 - missed / len(reference.results))
    return run
