"""What is measured: a `TopicRun` for each query and system, and a `Summary` for each system."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from statistics import fmean
from typing import Any, Literal

import numpy as np

from cnsearch.answers.results import Results

Outcome = Literal["ok", "timeout", "limit", "refused"]

SAVINGS = ("networks_dropped", "rows_trimmed", "joins_shared", "networks_skipped", "rows_skipped")
"""The fields of `Stats` that say what reduction, sharing and early stopping saved."""


@dataclass(frozen=True)
class TopicRun:
    """One system's search for one topic. A measure is None where it has no meaning."""

    system: str
    topic: str
    query: str
    outcome: Outcome
    ms: float | None = None
    statements: int | None = None
    rows_fetched: int | None = None
    answers: int | None = None
    overlap: float | None = None
    missed: int | None = None
    reciprocal_rank: float | None = None
    precision: float | None = None
    ndcg: float | None = None
    message: str = ""
    """Why the search was refused, or else its warnings."""
    results: Results | None = field(default=None, repr=False)
    networks_dropped: int | None = None
    rows_trimmed: int | None = None
    joins_shared: int | None = None
    networks_skipped: int | None = None
    rows_skipped: int | None = None

    @property
    def is_cut_short(self) -> bool:
        return self.outcome in ("timeout", "limit")


Run = TopicRun  # the name in a pickled `Comparison` of the first release


@dataclass(frozen=True)
class Summary:
    """One system's measures over all topics. Most are means."""

    system: str
    queries: int
    timeouts: int
    limits: int
    refused: int
    median_ms: float | None
    p95_ms: float | None
    setup_seconds: float | None
    statements: float | None
    rows_fetched: float | None
    answers: float | None
    overlap: float | None
    missed: int | None
    mrr: float | None
    top1: float | None
    precision: float | None
    ndcg: float | None
    networks_dropped: float | None = None
    rows_trimmed: float | None = None
    joins_shared: float | None = None
    networks_skipped: float | None = None
    rows_skipped: float | None = None


def summarize(runs: Sequence[TopicRun], setup_seconds: float) -> Summary:
    """Sums up the runs of one system. A system that refused every query has no measures."""
    outcomes = [run.outcome for run in runs]
    measured = runs if set(outcomes) != {"refused"} else []
    times, misses = _known(run.ms for run in measured), _known(run.missed for run in measured)
    ranks = _known(run.reciprocal_rank for run in measured)
    return Summary(
        system=runs[0].system,
        queries=len(runs),
        timeouts=outcomes.count("timeout"),
        limits=outcomes.count("limit"),
        refused=outcomes.count("refused"),
        median_ms=percentile(times, 50),
        p95_ms=percentile(times, 95),
        setup_seconds=setup_seconds if measured else None,
        statements=_mean(run.statements for run in measured),
        rows_fetched=_mean(run.rows_fetched for run in measured),
        answers=_mean(run.answers for run in measured),
        overlap=_mean(run.overlap for run in measured),
        missed=int(sum(misses)) if misses else None,
        mrr=_mean(ranks),
        top1=_mean(rank == 1 for rank in ranks),
        precision=_mean(run.precision for run in measured),
        ndcg=_mean(run.ndcg for run in measured),
        **{name: _mean(getattr(run, name) for run in measured) for name in SAVINGS},
    )


def percentile(values: Sequence[float], percent: float) -> float | None:
    return float(np.percentile(values, percent)) if values else None


def as_dict(record: TopicRun | Summary) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in fields(record) if each.repr}


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _mean(values: Iterable[float | None]) -> float | None:
    known = _known(values)
    return fmean(known) if known else None
