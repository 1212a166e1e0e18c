"""The default search beside its rivals and its floor, on Mondial's topics in Postgres."""

import runpy
import tempfile
from collections.abc import Sequence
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
from benchmarks.timing import in_ms, milliseconds, time_search
from cnsearch.compare.topics import read_topics
from tests.support import samples
from tests.support.postgres_server import postgres_server

TOPICS = samples.DATA / "mondial" / "topics.jsonl"
PEER = samples.DATA.parent / "peers" / "one_statement_a_network.py"
ROUNDS = 31


def floor(connection: psycopg.Connection, results: cnsearch.Results) -> float:
    statements = [answer.sql.encode() for answer in results]
    run = partial(connection.execute, prepare=False)
    return milliseconds(lambda: [run(statement).fetchall() for statement in statements])


def one_statement_a_network(url: str, queries: Sequence[str]) -> list[float]:
    """The milliseconds of the peer's statements alone, in the better of two runs."""
    baseline = runpy.run_path(str(PEER))["Baseline"](url)
    with baseline.con:
        return [1000 * min(baseline.seconds(query) for _ in range(2)) for query in queries]


def line(name: str, times: Sequence[float], ours: Sequence[float]) -> list[object]:
    ratios = (figure(times) / figure(ours) for figure in (median, sum))
    return [name, *(f"{ratio:,.{1 if ratio < 20 else 0}f}×" for ratio in ratios), in_ms(sum(times))]


def main() -> None:
    queries = [topic.query for topic in read_topics(TOPICS)]
    with tempfile.TemporaryDirectory() as name, postgres_server() as server:
        loaded = samples.in_postgres("mondial", server, Path(name))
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
        peer = one_statement_a_network(loaded.source, queries)
        scratch = samples.in_postgres("mondial", server, Path(name))
        add_indexes(scratch)
        rival = pylathedb.milliseconds(scratch.source, TOPICS, Path(name))
    systems = {
        "the floor: only the winning answers' SQL": floors,
        "`auto`, the whole search": ours,
        "one statement a network, the SQL alone": peer,
        **({"PyLatheDB 1.0.9, `--probes 0`": rival} if rival else {}),
    }
    header = ["system", "at the median", "in total", f"all {len(queries)} topics"]
    report("performance.md", "rivals", header, [line(*each, ours) for each in systems.items()])
    plot_latencies("rivals", {system.replace("`", ""): times for system, times in systems.items()})


if __name__ == "__main__":
    main()
