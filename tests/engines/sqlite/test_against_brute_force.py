import sqlite3
from contextlib import closing

import pytest

import cnsearch
from cnsearch.algorithms.auto.algorithm import Auto
from cnsearch.algorithms.registry import SQL_ALGORITHMS
from tests.support import brute_force
from tests.support.brute_force import row_sets
from tests.support.engines import execute
from tests.support.random_database import RandomDatabase

# These two define an answer in their own ways, so they are held to what they find on DuckDB.
OWN_SEMANTICS = {name for name in SQL_ALGORITHMS if name.startswith("distinct")}


@pytest.fixture
def load(tmp_path):
    with closing(sqlite3.connect(tmp_path / "data.sqlite")) as connection:

        def load(data):
            connection.executescript(data.script)
            return connection, cnsearch.connect(tmp_path / "data.sqlite", config=data.config)

        yield load


@pytest.mark.parametrize("seed", range(12))
def test_every_sql_algorithm_returns_every_minimal_tree_once(load, seed):
    data = RandomDatabase(seed)
    with load(data)[1] as database:
        for query in (data.query() for _ in range(2)):
            # All but `auto` write SQL for every network, and a dense schema has hundreds.
            few = next(n for n in (4, 3, 2, 1) if len(database.networks(query, max_size=n)) <= 8)
            sizes = dict.fromkeys(sorted(set(SQL_ALGORITHMS) - OWN_SEMANTICS)[seed % 2 :: 2], few)
            for algorithm, size in (sizes | {"auto": 4, Auto(budget=2): 4}).items():
                expected = brute_force.answers(data, query, size)
                found = row_sets(database.search(query, k=None, max_size=size, algorithm=algorithm))
                assert (set(found), len(found)) == (expected, len(expected)), (query, algorithm)


@pytest.mark.parametrize("seed", range(20, 22))
def test_sqlite_gives_the_list_that_duckdb_gives(load, tmp_path, seed):
    data = RandomDatabase(seed, max_rows=12)
    execute(tmp_path / "data.duckdb", data.script)
    with (
        load(data)[1] as database,
        cnsearch.connect(tmp_path / "data.duckdb", config=data.config) as other,
    ):
        for query in (data.query() for _ in range(2)):
            for algorithm in sorted(set(SQL_ALGORITHMS) & {"auto", *OWN_SEMANTICS}):
                found, expected = (
                    source.search(query, k=5, max_size=3, algorithm=algorithm)
                    for source in (database, other)
                )
                assert [a.score for a in found] == [a.score for a in expected], (query, algorithm)


@pytest.mark.parametrize("seed", range(200, 204))
def test_the_sql_of_answers_and_networks_runs_in_sqlite(load, seed):
    data = RandomDatabase(seed)
    connection, database = load(data)
    with database:
        for query in (data.query() for _ in range(3)):
            answers = database.search(query, k=None, max_size=3)
            for answer in answers[:5]:
                values = tuple(value for row in answer.rows for value in row.values.values())
                assert connection.execute(answer.sql).fetchall() == [values]
            networks = database.networks(query, max_size=3)
            trees = sum(len(connection.execute(network.sql).fetchall()) for network in networks)
            assert trees >= len(answers)
            assert bool(trees) == bool(answers)
