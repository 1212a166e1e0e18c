"""Many matches are kept and scored in other ways, which small tables are made to take here."""

import random
from itertools import product

import pytest

import cnsearch
from cnsearch.algorithms.auto.algorithm import Auto
from cnsearch.ranking import lazy_scores
from tests.support import brute_force
from tests.support.brute_force import row_sets
from tests.support.crowding import crowd, scatter
from tests.support.engines import execute
from tests.support.random_database import RandomDatabase
from tests.support.seeds import seeds

SETTINGS = [
    {"k": None},
    {"k": None, "match": "any", "max_size": 2},
    {"k": 2, "algorithm": Auto(budget=1)},
    {"k": 2, "match": "any", "ranking": "size"},
    {"k": 2, "ranking": "spark"},
    *({"k": 5, "ranking": name} for name in ("size", "discover2")),
    *({"k": 3, "ranking": name, "algorithm": "block-pipelined"} for name in ("liu", "spark")),
    {"k": 3, "algorithm": "distinct-root", "max_size": 5},
    {"k": 5, "algorithm": "gtf"},
]


def described(database, query):
    every = [database.search(query, **{"max_size": 3} | settings) for settings in SETTINGS]
    return [[(a.score, a.rows, a.explain()) for a in results] for results in every]


@pytest.mark.parametrize("seed", seeds(range(1, 8), quick=2))
@pytest.mark.slow
def test_they_give_the_same_answers_scores_and_reasons(tmp_path, monkeypatch, seed):
    data = RandomDatabase(seed, max_rows=14)
    path = tmp_path / "data.duckdb"
    execute(path, data.script)
    plain = [data.query() for _ in range(2)]
    queries = [*plain, data.query_with_operators(), f"{plain[0]} {plain[0].split()[0]}"]
    with cnsearch.connect(path, config=data.config, index=tmp_path / "lists") as database:
        expected = [described(database, query) for query in queries]
        crowd(monkeypatch)
        assert [described(database, query) for query in queries] == expected
    with cnsearch.connect(path, config=data.config, index=tmp_path / "bitmaps") as database:
        assert [described(database, query) for query in queries] == expected
        scatter(monkeypatch)
        assert [described(database, query) for query in queries] == expected
        for query in plain:
            found = row_sets(database.search(query, k=None, max_size=3))
            assert set(found) == brute_force.answers(data, query, 3, "all")


TEXTS = ["tag", "tag of oak", "oak", "oak of", "the oak tag", "elm tag", "oak elm", "ash oaks oak"]
QUERIES = [
    *("tag", "tag oak", "tag of oak", "oak of elm", "tag -elm", "tree tag note", "oak oak"),
    *('"oak elm" tag', "note:oak elm", "oa* tag", "oaks", "larch tag", "ash elm -tree"),
]


@pytest.mark.parametrize("columns", [("tag", "note"), ("first_name", "last_name")])
@pytest.mark.slow
def test_every_kind_of_term_over_several_chunks_and_segments(tmp_path, monkeypatch, tune, columns):
    pairs = list(product(TEXTS, repeat=2)) * 3
    random.Random(0).shuffle(pairs)
    rows = ", ".join(f"({n}, '{a}', '{b}')" for n, (a, b) in enumerate(pairs))
    path, config = tmp_path / "data.duckdb", {"synonyms": {"larch": ["elm", "the oak"]}}
    table = "CREATE TABLE tree (id INT PRIMARY KEY, {} TEXT, {} TEXT)".format(*columns)
    execute(path, f"{table}; INSERT INTO tree VALUES {rows}")
    queries = [query.replace("note", columns[1]) for query in QUERIES]
    with cnsearch.connect(path, config=config, index=False) as database:
        expected = [described(database, query) for query in queries]
    assert all(map(all, expected[:-1]))
    crowd(monkeypatch)
    tune(largest_batch=50)
    if columns[0] == "tag":
        scatter(monkeypatch)
    with cnsearch.connect(path, config=config, index=tmp_path / "index") as database:
        assert [described(database, query) for query in queries] == expected


@pytest.mark.parametrize(
    "growth", [0, 1, -1], ids=["even", "short cells first", "short cells last"]
)
def test_the_best_rows_are_found_however_well_the_first_stand_for_all(
    tmp_path, monkeypatch, tune, growth
):
    rng = random.Random(0)
    lengths = (rng.randrange(9) + growth * n // 100 + 6 * (growth < 0) for n in range(600))
    texts = (rng.choice(["oak", "oaks", "oak elm"]) + " moss" * length for length in lengths)
    rows = ", ".join(f"({n}, '{text}')" for n, text in enumerate(texts))
    path = tmp_path / "data.duckdb"
    execute(path, f"CREATE TABLE t (id INT PRIMARY KEY, note TEXT); INSERT INTO t VALUES {rows}")
    likely_thresholds, tried = lazy_scores._likely_thresholds, []

    def noted(*arguments):
        tried.append(likely_thresholds(*arguments))
        return tried[-1]

    def top(query, k):
        return [(answer.score, answer.rows) for answer in database.search(query, k=k)]

    with cnsearch.connect(path, index=tmp_path / "index") as database:
        expected = {query: top(query, None) for query in ("oak", "oaks", "oak elm")}
        crowd(monkeypatch)
        tune(sampled_rows=40)
        monkeypatch.setattr(lazy_scores, "_likely_thresholds", noted)
        for (query, every), k in product(expected.items(), (1, 4, 15, 50, 90)):
            assert top(query, k) == every[:k]
    assert any(tried)
