"""TPC-H at scale 0.1 and 1: the index build beside Postgres's own, search times, and memory."""

import tempfile
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
import psycopg

from benchmarks.foreign_key_indexes import drop_indexes
from benchmarks.latency import SEEDED
from benchmarks.memory import in_new_process
from benchmarks.queries import KINDS, Seeded, seeded_queries
from benchmarks.report import report
from benchmarks.timing import (
    COLUMNS,
    Timing,
    check_agreement,
    in_ms,
    summary,
    time_search,
    time_searches,
)
from cnsearch.index.build.rows import indexed_columns
from tests.support import tpch
from tests.support.engines import execute
from tests.support.postgres_server import postgres_server
from tests.support.samples import Loaded

SCALES = 0.1, 1
ENGINES = "Postgres", "DuckDB"
RARE_ROWS, RARE_ROUNDS = 100, 7
BARE = "Postgres, primary keys only, beside a writer"
SECONDS_BETWEEN_COMMITS = 0.05


@dataclass
class Measured:
    timings: list[Timing]
    search_mib: float
    rare_ms: float = 0


def build(loaded: Loaded) -> float:
    started = perf_counter()
    with loaded.connect() as database:
        database.refresh()
    return perf_counter() - started


def build_line(scale: float, engine: str, loaded: Loaded) -> list[str]:
    seconds, mib = in_new_process(build, loaded)
    sizes = (f"{each:,.0f} MiB" for each in (mib, loaded.index.stat().st_size / 2**20))
    return [f"{scale:g}", f"cnsearch, from {engine}", f"{seconds:.0f} s", *sizes]


def search(loaded: Loaded, queries: Sequence[str]) -> list[Timing]:
    with loaded.connect() as database:
        return time_searches(database, queries, repeats=1)


def search_beside_writer(loaded: Loaded, queries: Sequence[str]) -> list[Timing]:
    """Another session commits all the time, though it changes no row."""
    done = threading.Event()

    def commit() -> None:
        with psycopg.connect(loaded.source, autocommit=True) as connection:
            while not done.wait(SECONDS_BETWEEN_COMMITS):
                connection.execute("SELECT pg_current_xact_id()")

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(commit)
        try:
            return search(loaded, queries)
        finally:
            done.set()
            writer.result()


def line(scale: float, engine: str, measured: Measured) -> list[str]:
    return [f"{scale:g}", engine, *summary(measured.timings), f"{measured.search_mib:,.0f} MiB"]


def full_text_seconds(loaded: Loaded) -> float:
    """One GIN index a table, over `to_tsvector` of the columns that cnsearch indexes."""
    with loaded.connect() as database:
        tables = [table for table in database.schema if table.searched]
    # The text of a date depends on a setting, so an index needs a function that promises not to.
    function = "iso(date) RETURNS cstring IMMUTABLE STRICT LANGUAGE internal AS 'date_out'"
    execute(loaded.source, f"CREATE OR REPLACE FUNCTION {function}")
    started = perf_counter()
    for table in tables:
        cells = (
            f"textin(iso({c.name}))" if c.type == "date" else f"{c.name}::text"
            for c in indexed_columns(table)
        )
        text = " || ' ' || ".join(cells)
        index = f"CREATE INDEX ON {table.name} USING gin (to_tsvector('english', {text}))"
        execute(loaded.source, f"BEGIN; SET maintenance_work_mem = '1GB'; {index}; ROLLBACK")
    return perf_counter() - started


def full_text_line(loaded: Loaded) -> list[str]:
    """It is measured right after each build of ours from Postgres, as the host's pace varies."""
    return [
        f"{SCALES[-1]:g}",
        "`to_tsvector` with GIN",
        f"{full_text_seconds(loaded):.0f} s",
        "",
        "",
    ]


def rare_words(loaded: Loaded, queries: Sequence[Seeded]) -> list[str]:
    """What is left of the queries without the words that many rows hold."""
    with loaded.connect() as database:

        def is_rare(word: str) -> bool:
            return 0 < len(database.search(word, k=RARE_ROWS, correct=False)) < RARE_ROWS

        shortened = (" ".join(filter(is_rare, query.text.split())) for query in queries)
        return list(filter(None, shortened))


def medians_in_turn(sizes: Sequence[Loaded], queries: Sequence[str]) -> list[float]:
    """These take a millisecond or two, so the databases take turns, as the host's pace varies."""
    with ExitStack() as stack:
        databases = [stack.enter_context(loaded.connect()) for loaded in sizes]
        rounds = [
            [[time_search(database, query).ms for database in databases] for query in queries]
            for _ in range(RARE_ROUNDS)
        ]
    return np.median(np.median(rounds, axis=0), axis=0).tolist()


def main() -> None:
    measured: dict[tuple[float, str], Measured] = {}
    lines, builds = [], []
    with tempfile.TemporaryDirectory() as name, postgres_server() as server:
        folder = Path(name)
        data = {s: (tpch.in_postgres(s, server, folder), tpch.in_duckdb(s, folder)) for s in SCALES}
        # The same queries at both scales, so that only the data grows.
        queries = seeded_queries(data[SCALES[0]][1], SEEDED)
        texts = [query.text for query in queries]
        for scale, both in data.items():
            for engine, loaded in zip(ENGINES, both, strict=True):
                builds.append(build_line(scale, engine, loaded))
                if (scale, engine) == (SCALES[-1], "Postgres"):
                    builds.append(full_text_line(loaded))
                each = measured[scale, engine] = Measured(*in_new_process(search, loaded, texts))
                check_agreement(texts, measured[scale, ENGINES[0]].timings, each.timings)
                lines.append(line(scale, engine, each))
        rare = rare_words(data[SCALES[-1]][0], queries)
        for engine, *sizes in zip(ENGINES, *data.values(), strict=True):
            for scale, ms in zip(SCALES, medians_in_turn(sizes, rare), strict=True):
                measured[scale, engine].rare_ms = ms
        largest = data[SCALES[-1]][0]
        drop_indexes(largest)
        each = Measured(*in_new_process(search_beside_writer, largest, texts))
        check_agreement(texts, measured[SCALES[-1], ENGINES[0]].timings, each.timings)
        lines.append(line(SCALES[-1], BARE, each))
    report("performance.md", "scale", ["scale", "engine", *COLUMNS, "peak memory"], lines)
    report("performance.md", "kinds", ["words", *ENGINES], by_kind(queries, measured))
    report("performance.md", "growth", ["from scale 0.1 to 1", *ENGINES], growth(measured))
    report("performance.md", "build", ["scale", "index", "time", "peak memory", "size"], builds)


def by_kind(
    queries: Sequence[Seeded], measured: dict[tuple[float, str], Measured]
) -> list[list[str]]:
    rows = []
    for kind in KINDS:
        pairs = (zip(queries, measured[SCALES[-1], e].timings, strict=True) for e in ENGINES)
        times = ([timing.ms for query, timing in each if query.kind == kind] for each in pairs)
        rows.append([kind, *(in_ms(median(each)) for each in times)])
    return rows


def growth(measured: dict[tuple[float, str], Measured]) -> list[list[str]]:
    figures = {
        "median time": lambda each: median(timing.ms for timing in each.timings),
        "total time": lambda each: sum(timing.ms for timing in each.timings),
        "peak memory": lambda each: each.search_mib,
        "median time with rare words only": lambda each: each.rare_ms,
    }
    small, large = SCALES
    return [
        [name, *(f"{of(measured[large, e]) / of(measured[small, e]):.1f}×" for e in ENGINES)]
        for name, of in figures.items()
    ]


if __name__ == "__main__":
    main()
