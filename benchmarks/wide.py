"""Connecting to and searching a schema of 500 tables that all refer to `users` and `tenants`."""

import random
import sqlite3
import tempfile
from contextlib import closing
from itertools import product
from pathlib import Path
from time import perf_counter

import cnsearch
from benchmarks.engines import execute
from benchmarks.report import report
from benchmarks.servers import postgres_server

TABLES, ROWS, USERS, TENANTS = 500, 40, 200, 20

_SYLLABLES = [consonant + vowel for consonant, vowel in product("bdfklmnprtvz", "aiou")]
_STATES = ("pending", "approved", "archived", "rejected")


class Wide:
    """Every table has a title of three words from one vocabulary, and one of four states."""

    def __init__(self, tables=TABLES, rows=ROWS):
        draw = random.Random(0)
        words = ["".join(parts) for parts in draw.sample(list(product(_SYLLABLES, repeat=3)), 5000)]
        self.users, self.tenants = words[:USERS], words[USERS : USERS + TENANTS]
        vocabulary = words[USERS + TENANTS :]
        self.rows = [
            [
                (
                    number,
                    user := draw.randrange(USERS),
                    user % TENANTS,
                    " ".join(draw.sample(vocabulary, 3)),
                    draw.choice(_STATES),
                )
                for number in range(rows)
            ]
            for _ in range(tables)
        ]

    def script(self, *, keys=True):
        primary, user, tenant = (
            ("PRIMARY KEY", "REFERENCES users (id)", "REFERENCES tenants (id)")
            if keys
            else [""] * 3
        )
        users = [(number, number % TENANTS, name) for number, name in enumerate(self.users)]
        statements = [
            f"CREATE TABLE tenants (id INT {primary}, name TEXT)",
            f"CREATE TABLE users (id INT {primary}, tenant_id INT {tenant}, name TEXT)",
            _insert("tenants", enumerate(self.tenants)),
            _insert("users", users),
        ]
        for number, rows in enumerate(self.rows):
            statements += [
                f"CREATE TABLE item{number} (id INT {primary}, user_id INT {user}, "
                f"tenant_id INT {tenant}, title TEXT, state TEXT)",
                _insert(f"item{number}", rows),
            ]
        return f"BEGIN; {'; '.join(statements)}; COMMIT"

    def queries(self, count=3):
        """For each kind of query, some that have an answer."""
        kinds = {"user, tenant, title": [], "three titles": [], "user, state, title": []}
        for user in range(count):
            own = [row for rows in self.rows for row in rows if row[1] == user]
            name, titles = self.users[user], [row[3].split()[0] for row in own[:3]]
            kinds["user, tenant, title"].append(f"{name} {self.tenants[user]} {titles[0]}")
            kinds["three titles"].append(" ".join(titles))
            kinds["user, state, title"].append(f"{name} {own[1][4]} {titles[0]}")
        return kinds


def _insert(table, rows):
    return f"INSERT INTO {table} VALUES {', '.join(map(repr, rows))}"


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
