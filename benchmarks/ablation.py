"""What each optional path of `auto` gains, measured by turning it off from outside."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import cnsearch
from benchmarks import netbox
from benchmarks.latency import SEEDED
from benchmarks.queries import seeded_queries
from benchmarks.relevance import LABELS
from benchmarks.report import report
from benchmarks.timing import listed, middle_and_tail
from cnsearch.algorithms.auto.bulk.anchors import QualityLevels
from cnsearch.algorithms.auto.bulk.bulk import Bulk
from cnsearch.algorithms.auto.bulk.planner import BulkPlanner
from cnsearch.algorithms.evaluator.access_paths import AccessPaths
from cnsearch.algorithms.evaluator.enumerator import NetworkEnumerator
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.algorithms.evaluator.reduction import Reduction
from cnsearch.algorithms.evaluator.task import Task
from cnsearch.compare.topics import read_topics
from tests.support import lahman, samples, tpch
from tests.support.postgres_server import PostgresServer, postgres_server
from tests.support.samples import Loaded
from tests.support.wide_schema import Wide

TIMEOUT = 2
RUNS = 2


class Switch(NamedTuple):
    """A path is off while `off` stands in for a method. It fires if their results differ."""

    owner: type
    method: str
    off: Callable[..., object] = lambda *_: False


SWITCHES = {
    "semijoin reduction": Switch(Reduction, "_affordable", lambda *_: []),
    "no speculative long scan": Switch(Reduction, "_long_scans", lambda *_: set()),
    "few networks": Switch(NetworkEnumerator, "_few_networks", lambda *_: None),
    "deferred steps": Switch(NetworkEnumerator, "_has_many_steps"),
    "small statements": Switch(AccessPaths, "is_enough_to_send"),
    "shared scans": Switch(AccessPaths, "scan_cost", lambda *_: 0),
    "sampled costs": Switch(Joins, "_sampled_cost", lambda j, access, _: j.row_cost(access.step)),
    "split by budget": Switch(Task, "_choose_split", lambda *_: None),
    "steepest split": Switch(Task, "_steepest_split", lambda *_: None),
    "ties by key": Switch(Task, "_loses_by_key"),
    "bulk evaluation": Switch(Bulk, "_grow"),
    "priced anchors": Switch(
        QualityLevels, "_priced", lambda _, __, best, ___: np.empty((0, best.shape[1]), np.intp)
    ),
    "reverse joins": Switch(BulkPlanner, "_reverse_join", lambda *_: None),
    "probe": Switch(BulkPlanner, "_needs_probe"),
}


class Gain(NamedTuple):
    """Times with the path off, over times with it on."""

    median: float
    tail: float
    best_query: float
    fired: int


def fired_by(database: cnsearch.Database, query: str) -> list[str]:
    fired = set()

    def watched(name: str, usual: Callable[..., Any]) -> Callable[..., Any]:
        def method(*arguments: object) -> object:
            on, off = usual(*arguments), SWITCHES[name].off(*arguments)
            if on.size if isinstance(on, np.ndarray) else on != off:
                fired.add(name)
            return on

        return method

    with ExitStack() as stack:
        for name, (owner, method, _) in SWITCHES.items():
            stack.enter_context(patch.object(owner, method, watched(name, getattr(owner, method))))
        database.search(query, timeout=TIMEOUT)
    return [name for name in SWITCHES if name in fired]


def time_variants(database: cnsearch.Database, query: str) -> dict[str, float]:
    """The best seconds with each fired path off, and under "" with all on. They take turns."""
    names, seconds = fired_by(database, query), {}
    expected = database.search(query, timeout=TIMEOUT)
    for name in ["", *names] * RUNS:
        if seconds.get(name, 0) > max(TIMEOUT / 2, 2 * seconds.get("", 0)):
            continue  # too slow to be noise
        with patch.object(*SWITCHES[name]) if name else ExitStack():
            results = database.search(query, timeout=TIMEOUT)
        if results.complete and expected.complete and listed(results) != listed(expected):
            raise SystemExit(f"Without {name}, the answers to {query!r} differ.")
        seconds[name] = min(seconds.get(name, np.inf), results.stats.seconds)
    return seconds


def gains(timed: Sequence[dict[str, float]]) -> dict[str, Gain]:
    """A query on which a path does not fire counts with its usual time."""
    on, found = np.array([each[""] for each in timed]), {}
    for name in SWITCHES:
        if fired := sum(name in each for each in timed):
            off = np.array([each.get(name, each[""]) for each in timed])
            median, tail = np.divide(middle_and_tail(off), middle_and_tail(on))
            found[name] = Gain(median, tail, (off / on).max(), fired)
    return found


def publish(timed: dict[str, list[dict[str, float]]]) -> None:
    """Each path gets one line, for the data on which it gains most."""
    every, rows = {data: gains(each) for data, each in timed.items()}, []
    for name in SWITCHES:
        own = {data: each[name] for data, each in every.items() if name in each}
        data, gain = max(own.items(), key=lambda each: max(each[1].median, each[1].tail))
        ratios = (f"{ratio:.2f}×" for ratio in gain[:3])
        rows.append([name, data, f"{gain.fired} of {len(timed[data])}", *ratios])
    header = ["path", "data", "fires on", "median", "95th percentile", "worst query"]
    report("auto.md", "ablation", header, rows)


def workloads(server: PostgresServer, folder: Path) -> Iterator[tuple[str, Loaded, list[str]]]:
    def seeded(loaded: Loaded) -> list[str]:
        return [query.text for query in seeded_queries(loaded, SEEDED)]

    queries = seeded(tpch.in_duckdb(0.1, folder))
    yield "TPC-H 1, DuckDB", tpch.in_duckdb(1, folder), queries
    yield "TPC-H 0.1, Postgres", tpch.in_postgres(0.1, server, folder), queries
    bare = tpch.in_postgres(0.1, server, folder, indexes=False)
    yield "TPC-H 0.1, Postgres, primary keys only", bare, queries
    duckdb = lahman.in_duckdb(folder)
    queries = [topic.query for topic in read_topics(LABELS / "lahman.jsonl")] + seeded(duckdb)
    yield "Lahman, DuckDB", duckdb, queries
    yield "Lahman, Postgres", lahman.in_postgres(server, folder), queries
    postgres = samples.in_postgres("netbox", server, folder)
    queries = seeded(duckdb := netbox.in_duckdb(postgres, folder))
    yield "NetBox, DuckDB", duckdb, queries
    yield "NetBox, Postgres", postgres, queries
    wide = Wide()
    loaded = Loaded(server.create(f"{wide.script()}; ANALYZE"), folder / "wide.index")
    yield "500 tables, Postgres", loaded, [q for some in wide.queries(2).values() for q in some]


def main() -> None:
    timed = {}
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        for data, loaded, queries in workloads(server, Path(folder)):
            with loaded.connect() as database:
                database.refresh()
                timed[data] = [time_variants(database, query) for query in queries]
    publish(timed)


if __name__ == "__main__":
    main()
