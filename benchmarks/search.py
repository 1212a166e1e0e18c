"""MRR@10 and warm latency of the default search, on the topics of Mondial and Chinook."""

import tempfile
from pathlib import Path

import cnsearch
from benchmarks.engines import postgres_server
from benchmarks.report import report
from benchmarks.samples import DATA, in_duckdb, in_postgres

_REPEATS = 3


def measure(database: cnsearch.Database, topics: Path) -> list[str]:
    comparison = database.compare(topics, ["auto"], repeats=_REPEATS)
    (summary,) = comparison.summary
    return [
        f"{summary.mrr:.2f}",
        f"{summary.top1:.2f}",
        f"{summary.median_ms:.0f} ms",
        f"{max(run.ms for run in comparison.runs):.0f} ms",
        f"{max(run.statements for run in comparison.runs)}",
    ]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        for name in ("mondial", "chinook"):
            topics = DATA / name / "topics.jsonl"
            for engine, loaded in (
                ("Postgres", in_postgres(name, server, Path(folder))),
                ("DuckDB", in_duckdb(name, Path(folder))),
            ):
                with loaded.connect() as database:
                    rows.append([name.title(), engine, *measure(database, topics)])
    header = ["data", "engine", "MRR@10", "top 1", "median", "slowest", "most statements"]
    report("performance.md", "topics", header, rows)


if __name__ == "__main__":
    main()
