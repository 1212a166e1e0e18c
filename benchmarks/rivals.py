"""The default search beside its rivals and its floor, on Mondial's topics in Postgres."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import psycopg

import cnsearch
from benchmarks import pylathedb
from benchmarks.foreign_key_indexes import add_indexes
from benchmarks.plots import plot_latencies
from benchmarks.report import report
from benchmarks.timing import in_ms, listed, milliseconds, time_search
from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.relational.joining import list_networks
from cnsearch.compare.topics import read_topics
from cnsearch.sql.joins import network_statement
from tests.support import samples
from tests.support.postgres_server import postgres_server

TOPICS = samples.DATA / "mondial" / "topics.jsonl"
ROUNDS = 31


@dataclass
class StatementsAlone(Algorithm):
    """Times only the statements that `naive` would send, with their rows fetched and dropped."""

    name = "statements-alone"

    ms: list[float] = field(default_factory=list)

    def run(self, search: Search) -> None:
        statements = [
            network_statement(
                search.snapshot.dialect, network, [search.members(*n[:2]) for n in network.nodes]
            )
            for network in list_networks(search)
        ]
        self.ms.append(milliseconds(lambda: list(map(search.snapshot.fetch, statements)), 1))


def floor(connection: psycopg.Connection, results: cnsearch.Results) -> float:
    statements = [answer.sql.encode() for answer in results]
    run = partial(connection.execute, prepare=False)
    return milliseconds(lambda: [run(statement).fetchall() for statement in statements])


def line(name: str, times: Sequence[float], ours: Sequence[float], *counts: object) -> list[object]:
    figures = [(figure(times), figure(times) / figure(ours)) for figure in (median, sum)]
    cells = [f"{in_ms(ms)} ({ratio:,.{2 if ratio < 10 else 0}f}×)" for ms, ratio in figures]
    return [name, *cells, *counts]


def counts(runs: Sequence[cnsearch.Results]) -> list[str]:
    names = "statements", "rows_fetched"
    return [f"{sum(run.stats[name] for run in runs):,}" for name in names]


def main() -> None:
    queries = [topic.query for topic in read_topics(TOPICS)]
    with tempfile.TemporaryDirectory() as name, postgres_server() as server:
        loaded, alone = samples.in_postgres("mondial", server, Path(name)), StatementsAlone()
        add_indexes(loaded)
        with loaded.connect() as database, psycopg.connect(loaded.source) as connection:
            database.refresh()
            auto = list(map(database.search, queries))
            rounds = [  # one beside the other, as the host's pace varies
                [
                    (time_search(database, query).ms, floor(connection, results))
                    for query, results in zip(queries, auto, strict=True)
                ]
                for _ in range(ROUNDS)
            ]
            ours, floors = np.median(rounds, axis=0).T.tolist()
            naive = [database.search(query, algorithm="naive", timeout=None) for query in queries]
            for query in queries:
                database.search(query, algorithm=alone, timeout=None)
        if list(map(listed, naive)) != list(map(listed, auto)):
            raise SystemExit("`auto` and `naive` disagree.")
        scratch = samples.in_postgres("mondial", server, Path(name))
        add_indexes(scratch)
        rival = pylathedb.milliseconds(scratch.source, TOPICS, Path(name))
    systems = [
        ("the floor: only the winning answers' SQL", floors, [sum(map(len, auto))] * 2),
        ("`auto`, the whole search", ours, counts(auto)),
        ("one statement a network, the SQL alone", alone.ms, counts(naive)),
        ("`naive`, the whole search", [1000 * run.stats.seconds for run in naive], counts(naive)),
        *([("PyLatheDB 1.0.9, `--probes 0`", rival, ["not counted"] * 2)] if rival else []),
    ]
    header = ["system", "median", f"all {len(queries)} topics", "statements", "rows fetched"]
    rows = [line(system, times, ours, *cells) for system, times, cells in systems]
    report("performance.md", "rivals", header, rows)
    plot_latencies("rivals", {system.replace("`", ""): times for system, times, _ in systems})


if __name__ == "__main__":
    main()
