"""Many matches are kept and scored in other ways, which small tables are made to take here."""

from itertools import product

import pytest

import cnsearch
from benchmarks.engines import execute
from cnsearch.evaluate.auto.algorithm import Auto
from cnsearch.matching import table_matches
from tests.support import brute_force
from tests.support.brute_force import row_sets
from tests.support.random_database import RandomDatabase

SETTINGS = [
    {"k": None},
    {"k": None, "match": "any", "max_size": 2},
    {"k": 2, "algorithm": Auto(budget=1)},
    *({"k": 5, "ranking": name} for name in ("size", "discover2")),
    *({"k": 3, "ranking": name, "algorithm": "block-pipelined"} for name in ("liu", "spark")),
    {"k": 3, "algorithm": "distinct-root", "max_size": 5},
    {"k": 5, "algorithm": "gtf"},
]


def described(database, query):
    every = [database.search(query, **{"max_size": 3} | settings) for settings in SETTINGS]
    return [[(a.score, a.rows, a.explain()) for a in results] for results in every]


@pytest.mark.parametrize("seed", range(1, 8))
def test_they_give_the_same_answers_scores_and_reasons(tmp_path, monkeypatch, seed):
    data = RandomDatabase(seed, max_rows=14)
    path = tmp_path / "data.duckdb"
    execute(path, data.script)
    plain = [data.query() for _ in range(2)]
    queries = [*plain, data.query_with_operators(), f"{plain[0]} {plain[0].split()[0]}"]
    with cnsearch.connect(path, config=data.config) as database:
        expected = [described(database, query) for query in queries]
        monkeypatch.setattr(table_matches, "_MANY_OCCURRENCES", 1)
        for sparseness in (0, 1000):
            monkeypatch.setattr(table_matches, "_DENSE", sparseness)
            assert [described(database, query) for query in queries] == expected
            for query in plain:
                found = row_sets(database.search(query, k=None, max_size=3))
                assert set(found) == brute_force.answers(data, query, 3, "all")


def test_a_word_may_be_a_name_and_in_cells_beside_stop_words(connect, monkeypatch):
    texts = ["tag", "tag of oak", "oak", "oak of", "the oak tag", "elm tag", "oak elm", "ash"]
    rows = ", ".join(f"({n}, '{a}', '{b}')" for n, (a, b) in enumerate(product(texts, repeat=2)))
    database = connect(
        "CREATE TABLE tree (id INT PRIMARY KEY, tag TEXT, note TEXT);"
        f"INSERT INTO tree VALUES {rows}"
    )
    queries = ["tag", "tag oak", "tag of oak", "oak of elm", "tag -elm", "tree tag note", "oak oak"]
    expected = [described(database, query) for query in queries]
    monkeypatch.setattr(table_matches, "_MANY_OCCURRENCES", 1)
    assert all(map(all, expected))
    assert [described(database, query) for query in queries] == expected
