"""Every algorithm on Mondial's topics in Postgres."""

import tempfile
from pathlib import Path

from benchmarks.foreign_key_indexes import add_indexes
from benchmarks.report import report
from benchmarks.rivals import TOPICS
from cnsearch.algorithms.registry import ALGORITHM_NAMES, SQL_ALGORITHMS
from cnsearch.compare.comparison import Comparison
from tests.support import samples
from tests.support.postgres_server import postgres_server

TIMEOUT = 5
EXACT = {name for name in SQL_ALGORITHMS if not name.startswith("distinct")}


def check_scores(comparison: Comparison) -> None:
    """The exact algorithms may break ties as they like, and must agree on the scores."""
    scores: dict[str, list[float]] = {}
    for run in comparison.runs:
        if run.system in EXACT and run.results is not None and run.results.complete:
            found = [answer.score for answer in run.results]
            if scores.setdefault(run.query, found) != found:
                raise SystemExit(f"`{run.system}` gives other scores for {run.query!r}.")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        loaded = samples.in_postgres("mondial", server, Path(folder))
        add_indexes(loaded)
        with loaded.connect() as database:
            comparison = database.compare(TOPICS, ALGORITHM_NAMES, timeout=TIMEOUT)
    check_scores(comparison)
    auto = comparison.summary[0]
    rows = [
        [
            f"`{each.system}`",
            f"{each.median_ms / auto.median_ms:,.1f}×",
            f"{each.p95_ms / auto.p95_ms:,.1f}×",
            f"{each.statements:,.0f}",
            f"{each.rows_fetched:,.0f}",
            each.timeouts + each.limits + each.refused,
            f"{each.mrr:.2f}",
        ]
        for each in comparison.summary
    ]
    header = ["algorithm", "median", "95th percentile", "statements", "rows fetched", "cut short"]
    report("performance.md", "algorithms", [*header, "MRR@10"], rows)


if __name__ == "__main__":
    main()
