"""MRR@10 and warm latency of the default search, on the topics of Mondial and Chinook."""

import tempfile
from pathlib import Path
from statistics import mean, median
from time import perf_counter

import cnsearch
from benchmarks.engines import postgres_server
from benchmarks.report import report
from benchmarks.samples import DATA, in_duckdb, in_postgres
from benchmarks.topics import Topic, read_topics

_REPEATS = 3


def milliseconds(database: cnsearch.Database, query: str) -> float:
    """The median of a few runs. Nothing of a result is kept from one to the next."""
    times = []
    for _ in range(_REPEATS):
        started = perf_counter()
        database.search(query)
        times.append(1000 * (perf_counter() - started))
    return median(times)


def measure(database: cnsearch.Database, topics: list[Topic]) -> list[str]:
    results = [database.search(topic.query) for topic in topics]
    ranks = [topic.reciprocal_rank(found) for topic, found in zip(topics, results, strict=True)]
    times = [milliseconds(database, topic.query) for topic in topics]
    return [
        f"{mean(ranks):.2f}",
        f"{mean(rank == 1 for rank in ranks):.2f}",
        f"{median(times):.0f} ms",
        f"{max(times):.0f} ms",
        f"{max(found.stats.statements for found in results)}",
    ]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        for name in ("mondial", "chinook"):
            topics = read_topics(DATA / name / "topics.jsonl")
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
