"""Timing the default search over a list of queries."""

from collections.abc import Callable, Iterable, Sequence
from statistics import median
from time import perf_counter
from typing import NamedTuple

import numpy as np

import cnsearch

COLUMNS = ["median", "95th percentile", "first run", "statements", "rows fetched", "timed out"]


class Timing(NamedTuple):
    ms: float
    first_ms: float
    statements: int
    rows: int
    answers: list[object] | None
    """None if the search timed out."""


def milliseconds(action: Callable[[], object], repeats: int = 3) -> float:
    """The median of some runs, after one that is not timed."""
    times = []
    for _ in range(repeats + 1):
        started = perf_counter()
        action()
        times.append(1000 * (perf_counter() - started))
    return median(times[1:])


def time_searches(
    database: cnsearch.Database, queries: Iterable[str], repeats: int = 3, timeout: float = 10
) -> list[Timing]:
    database.refresh()
    return [time_search(database, query, repeats, timeout) for query in queries]


def time_search(
    database: cnsearch.Database, query: str, repeats: int = 3, timeout: float = 10
) -> Timing:
    """The median of `repeats` warm runs, or just one if the search takes seconds."""
    first = database.search(query, timeout=timeout).stats.seconds
    runs = [database.search(query, timeout=timeout) for _ in range(repeats if first < 2 else 1)]
    last, ms = runs[-1], 1000 * median(run.stats.seconds for run in runs)
    answers = listed(last) if last.complete else None
    return Timing(ms, 1000 * first, last.stats.statements, last.stats.rows_fetched, answers)


def listed(results: cnsearch.Results) -> list[object]:
    return [
        (answer.score, [(row.table, *row.key.values()) for row in answer.rows])
        for answer in results
    ]


def check_agreement(
    queries: Sequence[str], left: Sequence[Timing], right: Sequence[Timing]
) -> None:
    for query, one, other in zip(queries, left, right, strict=True):
        if None not in (one.answers, other.answers) and one.answers != other.answers:
            raise SystemExit(f"The answers to {query!r} differ:\n{one.answers}\n{other.answers}")


def middle_and_tail(values: Iterable[float]) -> tuple[float, float]:
    """The median and the 95th percentile."""
    middle, tail = np.percentile(list(values), [50, 95])
    return float(middle), float(tail)


def summary(timings: Sequence[Timing]) -> list[str]:
    """The cells for `COLUMNS`. Those with two figures have the median and the 95th percentile."""
    ms, first_ms, statements, rows, answers = zip(*timings, strict=True)
    first = " / ".join(map(in_ms, middle_and_tail(first_ms)))
    counts = (" / ".join(f"{n:,.0f}" for n in middle_and_tail(c)) for c in (statements, rows))
    return [*map(in_ms, middle_and_tail(ms)), first, *counts, str(answers.count(None))]


def in_ms(ms: float) -> str:
    return f"{ms:.1f} ms" if ms < 20 else f"{ms:,.0f} ms"
