"""The semantics of the book's section 2.4, against breadth-first search on the rows."""

from itertools import product

import pytest

import cnsearch
from cnsearch.algorithms.relational.distinct_core import DistinctCore
from cnsearch.algorithms.relational.distinct_root import DistinctRoot
from tests.support import brute_force
from tests.support.engines import execute
from tests.support.random_database import RandomDatabase


def within(edges, start, limit):
    """The distance of each row that is at most `limit` joins from `start`."""
    distances = {start: 0}
    for distance in range(1, limit + 1):
        reached = {b for edge in edges for a, b in (edge, edge[::-1]) if a in distances}
        distances = dict.fromkeys(reached, distance) | distances
    return distances


def depths(answer, edges):
    """The joins from the first row to each row, once they are checked to be a real tree."""
    rows = [(row.table, tuple(row.key.values())) for row in answer.rows]
    joins = {(rows[join.child], rows[join.parent]) for join in answer.joins}
    found = within(joins, rows[0], len(rows))
    assert joins <= edges
    assert len(found) == len(rows) == len(joins) + 1
    return found


def tids(answer):
    return [row.key["tid"] for row in answer.rows]


def test_the_books_example_has_ten_roots(bibliography):
    found = bibliography.search("michelle xml", k=None, algorithm="distinct-root")
    by_root = {tids(answer)[0]: tids(answer) for answer in found}
    assert len(found) == 10
    assert " ".join(sorted(by_root)) == "a1 a3 c1 c2 p1 p2 p3 p4 w4 w6"
    assert by_root["p4"] == ["p4", "w5", "a3", "c5", "p2"]
    assert set(by_root["a3"]) == set(by_root["w4"])


def test_the_books_example_has_four_cores(bibliography):
    found = bibliography.search("michelle xml", k=None, algorithm="distinct-core")
    assert sorted("-".join(tids(answer)) for answer in found) == [
        "c1-p1-p2",
        "c2-p1-p3",
        "w4-a3-p2",
        "w6-a3-p3",
    ]


def test_the_distance_follows_the_maximum_size_unless_it_is_given(bibliography):
    def roots(**settings):
        return len(bibliography.search("michelle xml", k=None, **settings))

    assert [roots(algorithm="distinct-root", max_size=size) for size in (2, 3, 4)] == [0, 4, 8]
    in_range = bibliography.search("michelle xml", k=None, algorithm=DistinctRoot(distance=2))
    small = [answer for answer in in_range if len(answer.rows) <= 4]
    assert 4 < roots(algorithm="distinct-root", max_size=4) == len(small) < len(in_range)
    assert roots(algorithm=DistinctRoot(distance=1), max_size=None) == 4


@pytest.mark.parametrize("algorithm", ["distinct-root", "distinct-core"])
def test_any_is_refused_as_undefined(bibliography, algorithm):
    with pytest.raises(cnsearch.Error, match="reach every word"):
        bibliography.search("michelle xml", algorithm=algorithm, match="any")


@pytest.mark.parametrize("seed", range(703, 711))
def test_roots_and_cores_are_those_of_the_definition(create, seed):
    data = RandomDatabase(seed)
    source, edges, limit = create(data.script), brute_force.row_edges(data), 1 + seed % 3
    queries = (data.query() for _ in range(200))
    query = next(q for q in queries if len(q.split()) in (2, 3) and brute_force.answers(data, q, 3))
    held, words = brute_force.words_by_row(data, query), query.split()
    near = {row: within(edges, row, limit) for row in held}
    holders = {row: [[r for r in near[row] if word in held[r]] for word in words] for row in held}
    settings = {"ranking": ["default", "discover2", "liu", "spark"][seed % 4], "k": None}
    with cnsearch.connect(source, config=data.config) as database:
        roots = database.search(query, algorithm=DistinctRoot(limit), **settings)
        cores = database.search(query, algorithm=DistinctCore(limit), **settings)
        best = database.search(query, algorithm=DistinctRoot(limit), **settings | {"k": 2})
    assert list(best) == roots[:2]

    trees = {next(r for r, d in t.items() if not d): t for t in (depths(a, edges) for a in roots)}
    assert len(trees) == len(roots)
    assert set(trees) == {row for row in held if all(holders[row])}
    for root, tree in trees.items():
        for word, rows in zip(words, holders[root], strict=True):
            nearest = min(near[root][row] for row in rows)
            assert min(tree[row] for row in tree if word in held[row]) == nearest

    expected = {frozenset(core) for row in held for core in product(*holders[row])}
    trees = [depths(answer, edges) for answer in cores]
    assert len(trees) == len(expected)
    assert all(any(core <= tree.keys() for tree in trees) for core in expected)
    assert all(max(tree.values()) <= limit for tree in trees)
    for answer in [*roots[-1:], *cores[-1:]]:
        values = tuple(value for row in answer.rows for value in row.values.values())
        assert execute(source, answer.sql, read_only=True) == [values]


@pytest.mark.parametrize("algorithm", ["distinct-root", "distinct-core"])
def test_the_default_range_keeps_to_the_maximum_size(connect, algorithm):
    database = connect("""
        CREATE TABLE node (id INTEGER PRIMARY KEY, word TEXT, above INTEGER REFERENCES node (id));
        INSERT INTO node VALUES (1, 'hub', NULL);
        INSERT INTO node VALUES (2, 'kiwi', 1), (3, 'mango', 1), (4, 'plum', 1);
    """)

    def sizes(query, max_size):
        results = database.search(query, algorithm=algorithm, max_size=max_size)
        assert not any("any" in warning for warning in results.warnings)
        return {len(answer.rows) for answer in results}

    assert sizes("hub kiwi", 2) == {2}
    assert sizes("kiwi mango plum", 3) == set()
    assert sizes("kiwi mango plum", 4) == {4}
