"""What `auto` does differently where hundreds of tables refer to one hub."""

import sqlite3
from contextlib import closing

import pytest

import cnsearch
from cnsearch.algorithms.auto.algorithm import Auto
from tests.support import brute_force
from tests.support.brute_force import row_sets
from tests.support.random_database import RandomDatabase
from tests.support.seeds import seeds
from tests.support.wide_schema import Wide


def in_sqlite(script, path):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)
    return path


@pytest.mark.parametrize("seed", seeds(range(400, 406), quick=2))
def test_pooled_lookups_and_waiting_steps_change_no_answer(
    create, tmp_path, monkeypatch, tune, seed
):
    tune(large_input=1)
    tune(large_input=0)
    data = RandomDatabase(seed)
    queries = [" ".join(data.query().split()[:3]) for _ in range(2)]
    for source in (create(data.script), in_sqlite(data.script, tmp_path / "data.sqlite")):
        with cnsearch.connect(source, config=data.config) as database:
            for query in queries:
                found = row_sets(database.search(query, k=None, algorithm=Auto(budget=15)))
                assert sorted(found, key=sorted) == sorted(
                    brute_force.answers(data, query, 5), key=sorted
                )


@pytest.mark.slow
def test_rare_words_leave_the_other_tables_of_a_hub_unread(tmp_path):
    """It also has more tables than SQLite allows in one union."""
    wide = Wide(tables=505, rows=4)
    kinds = wide.queries(1)
    with cnsearch.connect(in_sqlite(wide.script(), tmp_path / "wide.sqlite")) as database:
        assert database.search(*kinds["user, tenant, title"]).complete
        results = database.search(*kinds["three titles"])
        assert results and results.complete
        assert sum(sql.count('"item') for sql in results.stats.sent if "v.n" in sql) < 50
