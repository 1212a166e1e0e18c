"""The literature's SQL algorithms beside `auto`, and beside one statement a network."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import cnsearch
from benchmarks.foreign_key_indexes import add_indexes
from benchmarks.latency import SEEDED
from benchmarks.queries import seeded_queries
from benchmarks.relevance import LABELS
from benchmarks.report import report
from benchmarks.rivals import TOPICS, one_statement_a_network
from benchmarks.timing import in_ms
from cnsearch.compare.topics import read_topics
from tests.support import lahman, samples, tpch
from tests.support.engines import execute
from tests.support.postgres_server import PostgresServer, postgres_server
from tests.support.samples import Loaded

BEST_KNOWN = ("sparse", "global-pipelined", "skyline-sweeping")
OTHERS = ("single-pipelined", "block-pipelined", "shared", "semijoin")
TIMEOUT = 10
MANY_NETWORKS = samples.DATA.parent / "cases" / "many-networks.sql"


def workloads(server: PostgresServer, folder: Path) -> Iterator[tuple[str, Loaded, list[str]]]:
    def queries(in_duckdb: Loaded, *topics: Path) -> list[str]:
        judged = [topic.query for path in topics for topic in read_topics(path)]
        return judged + [query.text for query in seeded_queries(in_duckdb, SEEDED)]

    add_indexes(loaded := samples.in_postgres("mondial", server, folder))
    yield "Mondial", loaded, queries(samples.in_duckdb("mondial", folder), TOPICS)
    add_indexes(loaded := lahman.in_postgres(server, folder))
    yield "Lahman", loaded, queries(lahman.in_duckdb(folder), LABELS / "lahman.jsonl")
    yield "TPC-H 0.1", tpch.in_postgres(0.1, server, folder), queries(tpch.in_duckdb(0.1, folder))


def timed(
    database: cnsearch.Database, query: str, algorithms: Sequence[str], k: int | None = 10
) -> dict[str, cnsearch.Results]:
    """The quicker of two runs of each algorithm. They take turns, and must agree on the scores."""
    best: dict[str, cnsearch.Results] = {}
    for name in [*algorithms] * 2:
        if name not in best or best[name].stats.seconds < 2:
            found = database.search(query, k=k, algorithm=name, timeout=TIMEOUT)
            best[name] = min(found, best.get(name, found), key=lambda each: each.stats.seconds)
    if len({tuple(a.score for a in each) for each in best.values() if each.complete}) > 1:
        raise SystemExit(f"The algorithms give different scores for {query!r}.")
    return best


def lines(name: str, loaded: Loaded, queries: Sequence[str]) -> Iterator[list[object]]:
    with loaded.connect() as database:
        database.refresh()
        runs = [timed(database, query, ["auto", *BEST_KNOWN]) for query in queries]
    peer = sum(one_statement_a_network(loaded.source, queries)) if name == "Mondial" else None
    auto = [1000 * run["auto"].stats.seconds for run in runs]
    for algorithm in runs[0]:
        own = [1000 * run[algorithm].stats.seconds for run in runs]
        yield [
            f"{name}, {len(queries)} queries" if algorithm == "auto" else "",
            f"`{algorithm}`",
            *(f"{figure(own) / figure(auto):.1f}×" for figure in (median, sum)),
            f"{sum(own) / peer:.2f}×" if peer else "",
            in_ms(max(own)),
            sum(not run[algorithm].complete for run in runs),
        ]


def many_networks(server: PostgresServer, folder: Path) -> Iterator[list[object]]:
    script = MANY_NETWORKS.read_text(encoding="utf-8")
    execute(in_duckdb := str(folder / "many.duckdb"), script)
    for engine, source in ("Postgres", server.create(script)), ("DuckDB", in_duckdb):
        with Loaded(source, folder / f"many-{engine}", {"infer_keys": False}).connect() as database:
            database.refresh()
            runs = timed(database, "zorp quib flum", ["auto", *BEST_KNOWN, *OTHERS], k=None)
        yield [engine, *(in_ms(1000 * run.stats.seconds) for run in runs.values())]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        header = ["engine", *(f"`{name}`" for name in ("auto", *BEST_KNOWN, *OTHERS))]
        report("performance.md", "many-networks", header, many_networks(server, Path(folder)))
        rows = [line for each in workloads(server, Path(folder)) for line in lines(*each)]
    header = ["data", "algorithm", "median", "total", "total over the rival's", "slowest"]
    report("performance.md", "top-k", [*header, "timed out"], rows)


if __name__ == "__main__":
    main()
