"""Connecting to and searching a schema of 500 tables that all refer to `users` and `tenants`."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from time import perf_counter

import cnsearch
from benchmarks.report import report
from tests.support.engines import execute
from tests.support.postgres_server import postgres_server
from tests.support.wide_schema import TABLES, Wide


def _timed(action, *arguments, **settings):
    start = perf_counter()
    return action(*arguments, **settings), perf_counter() - start


def _search(database, query):
    results, seconds = _timed(database.search, query)
    assert results and results.complete, (query, results.warnings)
    return seconds


def _measure(name, source, index, kinds):
    database, first = _timed(cnsearch.connect, source, index=index)
    with database:
        assert len(database.schema.foreign_keys) == 2 * TABLES + 1
        _, build = _timed(database.refresh)
    database, again = _timed(cnsearch.connect, source, index=index)
    with database:
        searches = [[_search(database, query) for query in queries] for queries in kinds.values()]
    seconds = first, again, build, *map(max, searches)
    return name, *(f"{each:.2f}" for each in seconds)


def main():
    wide = Wide()
    kinds = wide.queries()
    with tempfile.TemporaryDirectory() as name, postgres_server() as server:
        folder = Path(name)
        execute(folder / "wide.duckdb", wide.script())
        execute(folder / "bare.duckdb", wide.script(keys=False))
        with closing(sqlite3.connect(folder / "wide.sqlite")) as connection:
            connection.executescript(wide.script())
        sources = {
            "Postgres": server.create(wide.script() + "; ANALYZE"),
            "DuckDB": folder / "wide.duckdb",
            "DuckDB, no declared keys": folder / "bare.duckdb",
            "SQLite": folder / "wide.sqlite",
        }
        rows = [
            _measure(name, source, folder / f"{name}.index", kinds)
            for name, source in sources.items()
        ]
    header = ["engine", "first connect", "connect", "index", *kinds]
    report("limits-and-safety.md", "wide", header, rows)


if __name__ == "__main__":
    main()
