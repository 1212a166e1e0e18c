"""Warm latency of the default search on Mondial, Chinook and Lahman, on both engines."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.foreign_key_indexes import add_indexes, drop_indexes
from benchmarks.plots import plot_latencies
from benchmarks.queries import seeded_queries
from benchmarks.relevance import LABELS
from benchmarks.report import report
from benchmarks.timing import COLUMNS, check_agreement, in_ms, milliseconds, summary, time_searches
from cnsearch.compare.topics import read_topics
from tests.support import lahman, samples
from tests.support.postgres_server import PostgresServer, postgres_server
from tests.support.samples import Loaded

SEEDED = 40


def data(server: PostgresServer, folder: Path) -> Iterator[tuple[str, Path, Loaded, Loaded]]:
    for name in ("mondial", "chinook"):
        loaded = samples.in_postgres(name, server, folder), samples.in_duckdb(name, folder)
        yield name.title(), samples.DATA / name / "topics.jsonl", *loaded
    loaded = lahman.in_postgres(server, folder), lahman.in_duckdb(folder)
    yield "Lahman", LABELS / "lahman.jsonl", *loaded


def main() -> None:
    rows, times = [], {}
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        for name, topics, postgres, duckdb in data(server, Path(folder)):
            queries = [topic.query for topic in read_topics(topics)]
            judged = len(queries)
            queries += [query.text for query in seeded_queries(duckdb, SEEDED)]
            first = None
            for engine, loaded, prepare in [
                ("Postgres", postgres, add_indexes),
                ("Postgres, primary keys only", postgres, drop_indexes),
                ("DuckDB", duckdb, lambda _: None),
            ]:
                prepare(loaded)
                with loaded.connect() as database:
                    timings = time_searches(database, queries)
                    typed = [query[:-2] for query in queries[:judged]]
                    completing = median(milliseconds(partial(database.suggest, t)) for t in typed)
                check_agreement(queries, first := first or timings, timings)
                rows.append([name, engine, len(queries), *summary(timings), in_ms(completing)])
                if prepare is not drop_indexes:
                    times[f"{name}, {engine}"] = [timing.ms for timing in timings]
    header = ["data", "engine", "queries", *COLUMNS, "`suggest`, median"]
    report("performance.md", "latency", header, rows)
    plot_latencies("latency", times)


if __name__ == "__main__":
    main()
