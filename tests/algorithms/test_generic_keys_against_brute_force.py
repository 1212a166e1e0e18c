import os

import pytest

import cnsearch
from cnsearch.algorithms.auto.algorithm import Auto
from cnsearch.algorithms.registry import GRAPH_ALGORITHMS, SQL_ALGORITHMS
from cnsearch.settings import DistinctCore
from cnsearch.watch.evaluators.registry import EVALUATORS
from tests.support import brute_force
from tests.support.brute_force import row_sets
from tests.support.engines import execute
from tests.support.generic_database import GenericDatabase
from tests.support.random_changes import Replay
from tests.support.seeds import seeds

MORE = int(os.environ.get("CNSEARCH_MORE_SEEDS", 0))
"""For a longer run than the suite has time for."""
CENTRED = [name for name in SQL_ALGORITHMS if name.startswith("distinct")]


def question(data, size):
    """Of some queries, the one with the most answers that have joins."""
    asked = [(q, brute_force.answers(data, q, size)) for q in (data.query() for _ in range(6))]
    return max(asked, key=lambda pair: sum(len(rows) > 1 for rows in pair[1]))


def joins_in(answer):
    rows = list(map(brute_force.row_id, answer.rows))
    return {(rows[join.child], rows[join.parent]) for join in answer.joins}


@pytest.mark.parametrize("seed", seeds(range(6 + MORE), quick=3))
def test_auto_finds_every_tree_and_its_sql_returns_it(create, engine, tune, seed):
    data = GenericDatabase(seed, engine)
    source, (query, expected) = create(data.script), question(data, 4)
    with cnsearch.connect(source, config=data.config, index=None if seed % 3 else False) as db:
        found = db.search(query, k=None, max_size=4)
        assert set(row_sets(found)) == expected and len(found) == len(expected)
        tune(large_input=1)
        for k, budget in [(3, 400), (10, 2)]:
            top = db.search(query, k=k, max_size=4, algorithm=Auto(budget))
            assert row_sets(top) == row_sets(found)[:k]
    for answer in found[-2:]:
        assert len(execute(source, answer.sql, read_only=True)) == 1


@pytest.mark.parametrize("seed", range(20, 21 + MORE // 5))
def test_the_algorithms_that_send_joins_find_every_tree(connect, engine, seed):
    data = GenericDatabase(seed, engine)
    database, (query, expected) = connect(data.script, config=data.config), question(data, 3)
    for name in SQL_ALGORITHMS.keys() - CENTRED:
        found = database.search(query, k=1000, max_size=3, algorithm=name)
        assert set(row_sets(found)) == expected, name


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(21, 22 + MORE // 5))
def test_the_other_algorithms_join_just_the_rows_that_refer(connect, engine, seed):
    data = GenericDatabase(seed, engine)
    database, (query, expected) = connect(data.script, config=data.config), question(data, 3)
    found = database.search(query, k=None, max_size=3, algorithm="gtf")
    assert set(row_sets(found)) == expected
    for name in [*CENTRED, *GRAPH_ALGORITHMS]:
        found = database.search(query, k=20, max_size=5, algorithm=name)
        assert found or not expected, name
        assert set().union(*map(joins_in, found)) <= brute_force.row_edges(data), name
    reduced, plain = (DistinctCore(reduce=each, communities=True) for each in (True, False))
    assert list(database.search(query, k=None, algorithm=reduced)) == list(
        database.search(query, k=None, algorithm=plain)
    )


@pytest.mark.parametrize("seed", seeds(range(40, 42 + MORE // 5), quick=1))
def test_neighbours_are_the_rows_that_refer_and_are_referred_to(connect, engine, seed):
    data = GenericDatabase(seed, engine, max_rows=4)
    database, edges = connect(data.script, config=data.config), brute_force.row_edges(data)
    for table in (table for table in data.tables if table.key):
        for row in table.rows[:2]:
            lists = database.neighbours(table.name, {name: row[name] for name in table.key})
            own = table.identify(row)
            expected = {b for a, b in edges if a == own} | {a for a, b in edges if b == own}
            assert {brute_force.row_id(each) for rows in lists for each in rows} == expected


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60, 61 + MORE // 5))
def test_a_standing_query_follows_fed_and_polled_changes(create, engine, seed):
    data = GenericDatabase(seed, engine)
    source, (query, _) = create(data.script), question(data, 4)
    with cnsearch.connect(source, config=data.config, index=False) as database:
        fed = {database.watch(query, max_size=4, algorithm=name): Replay() for name in EVALUATORS}
        polled, replay_polled, changes = database.watch(query, max_size=4), Replay(), []
        replay_polled(polled.poll())
        for _ in range(15):
            expected = brute_force.answers(data, query, 4)
            assert all(replay(watch.feed(changes)) == expected for watch, replay in fed.items())
            table, row, old = data.change()
            changes = [("update", table.name, dict(row), old)]
        for table in data.tables:
            execute(source, "; ".join([f"DELETE FROM {table.name}", *data.inserts(table)]))
        assert replay_polled(polled.poll()) == brute_force.answers(data, query, 4)
