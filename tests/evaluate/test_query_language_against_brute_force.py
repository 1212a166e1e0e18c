import pytest

import cnsearch
from benchmarks.engines import execute
from cnsearch.evaluate.auto.algorithm import Auto
from tests.support import brute_force
from tests.support.brute_force import row_sets
from tests.support.random_database import RandomDatabase

ALL_ANSWERS = ["auto", "naive"]
TOP_K = [Auto(), Auto(budget=2)]


@pytest.mark.parametrize("seed", range(400, 412))
def test_phrases_prefixes_scopes_exclusions_and_names(connect, seed):
    data = RandomDatabase(seed, max_rows=10)
    database = connect(data.script, config=data.config)
    for _ in range(4):
        query = data.query_with_operators()
        settings = {"max_size": 4, "match": data.random.choice(["all", "any"]), "correct": False}
        expected = brute_force.answers(data, query, 4, settings["match"])
        for algorithm in ALL_ANSWERS:
            found = row_sets(database.search(query, k=None, algorithm=algorithm, **settings))
            assert (len(found), set(found)) == (len(expected), expected), (query, algorithm)
        scores = [answer.score for answer in database.search(query, k=None, **settings)]
        for algorithm in TOP_K:
            top = database.search(query, k=3, algorithm=algorithm, **settings)
            assert [answer.score for answer in top] == scores[:3], (query, algorithm)


@pytest.mark.parametrize("seed", range(500, 506))
def test_a_groups_statement_returns_exactly_the_group(create, seed):
    data = RandomDatabase(seed, max_rows=10)
    source = create(data.script)
    reports = []
    with cnsearch.connect(source, config=data.config) as database:
        for query in (data.query(), data.query_with_operators(), data.query_with_operators()):
            for group in database.search(query, k=2, max_size=3).groups(more=2):
                whole = group.all()
                assert set(row_sets(group.answers)) <= set(row_sets(whole))
                values = [[tuple(row.values.values()) for row in a.rows] for a in whole]
                reports.append((group.sql, values))
    for sql, answers in reports:
        returned = set()
        for line in map(iter, execute(source, sql, read_only=True)):
            # The statement has a line for each tree, and several trees may share their rows.
            returned.add(frozenset(tuple(next(line) for _ in row) for row in answers[0]))
        assert returned == set(map(frozenset, answers)), sql
