"""The weights of foreign keys and of rows."""

import math
from collections import Counter
from itertools import product

import pytest

import cnsearch
from cnsearch.settings import Banks, Bidirectional, Blinks, Dpbf, ExtendedTrees, Gtf
from tests.algorithms.graph.digraphs import Example
from tests.support import brute_force
from tests.support.random_database import RandomDatabase

# The example of Golenberg and Sagiv's Figure 1. A city may also be its country's capital.
PARIS = """
CREATE TABLE country (id INT PRIMARY KEY, name TEXT);
CREATE TABLE province (id INT PRIMARY KEY, name TEXT, country INT REFERENCES country);
CREATE TABLE city (
    id INT PRIMARY KEY, name TEXT, province INT REFERENCES province,
    country INT REFERENCES country, capital_of INT REFERENCES country
);
INSERT INTO country VALUES (1, 'France');
INSERT INTO province VALUES (1, 'Ile de France', 1);
INSERT INTO city VALUES (1, 'Paris', 1, 1, 1);
"""


@pytest.fixture
def engine():
    return "duckdb"


def tables(answer):
    return [row.table for row in answer.rows]


def test_with_every_weight_1_the_heights_are_the_papers_less_the_words_own_node_and_edge(connect):
    algorithm = Gtf(minimal=False, node_weights=1)
    found = connect(PARIS).search("france paris", algorithm=algorithm, k=None)
    heights = {tuple(tables(answer)): 1 / answer.score - 1 for answer in found}
    assert heights["city", "province"] == pytest.approx(5 - 2)
    assert heights["city", "province", "country"] == pytest.approx(7 - 2)


@pytest.mark.parametrize("kind", [Gtf, Banks, Bidirectional, Dpbf, Blinks])
def test_a_heavy_foreign_key_is_taken_last(connect, kind):
    database = connect(PARIS)
    for heavy, other, column in [
        (["city.country", "city.capital_of"], "province", "province"),
        (["city.province", "city.country"], "country", "capital_of"),
        (["city.province", "city.capital_of"], "country", "country"),
    ]:
        algorithm = kind(foreign_key_weights=dict.fromkeys(heavy, 40))
        [best] = database.search("france paris", algorithm=algorithm, k=1)
        assert sorted(tables(best)) == ["city", other]
        [join] = [line for line in best.sql.splitlines() if "JOIN" in line]
        assert f'."{column}"' in join


def weighted_references(data):
    """Random weights by the foreign keys' names, and each reference with its weight."""
    named, references = {}, []
    for table in data.tables:
        for columns, parent in table.references:
            weight = named[f"{table.name}.{','.join(columns)}"] = data.random.choice([1, 1.5, 90])
            references += [
                (table.identify(row), parent.identify(target), weight)
                for row, target in product(table.rows, parent.rows)
                if row is not target and [*map(row.get, columns)] == [*map(target.get, parent.key)]
            ]
    return named, references


def graph_by_brute_force(rows, references, weights):
    referrers = Counter(parent for _, parent in {reference[:2] for reference in references})
    edges = {}
    for child, parent, weight in references:
        back = math.log2(1 + referrers[parent]) if weights == "indegree" else 1
        for source, target, each in (child, parent, weight), (parent, child, weight * back):
            edge = rows.index(source), rows.index(target)
            edges[edge] = min(each, edges.get(edge, each))
    return Example(len(rows), edges, [])


@pytest.mark.parametrize("seed", [0, 6, 10])
def test_the_distances_are_those_of_brute_force(connect, seed):
    data, costs = RandomDatabase(seed), set()
    database = connect(data.script, config=data.config, index=False)
    for weights in ["uniform", "indegree"] * 2:
        named, references = weighted_references(data)
        held = brute_force.words_by_row(data, query := data.query())
        rows = list(held)
        graph = graph_by_brute_force(rows, references, weights)
        algorithm = Blinks(weights=weights, foreign_key_weights=named, block_size=3)
        for answer in database.search(query, algorithm=algorithm, k=None, max_size=None):
            root = answer.rows[0]
            distances = graph.distances(rows.index((root.table, tuple(root.key.values()))))
            cost = sum(
                min(distance for node, distance in distances.items() if word in held[rows[node]])
                for word in query.split()
            )
            assert 1 / answer.score - 1 == pytest.approx(cost, rel=0.003), (weights, query)
            costs.add(cost)
    assert len(costs) > 5 and max(costs) > 90


def test_bad_weights_are_refused(connect):
    database = connect(PARIS)
    for make, message in [
        (lambda: Banks(foreign_key_weights={"city.contry": 2}), "Did you mean 'city.country'"),
        (lambda: Banks(foreign_key_weights={"city.country": 0.5}), "from 1 to 100, not 0.5"),
        (lambda: Banks(foreign_key_weights=2), "must be a dict"),
        (lambda: ExtendedTrees(foreign_key_weights={"city.country": 2}), "counts joins"),
        (lambda: Gtf(node_weights={"citty": 2}), "Did you mean 'city'"),
        (lambda: Gtf(node_weights=math.nan), "from 0 to 100, not nan"),
        (lambda: Bidirectional(exact_bound="yes"), "True or False"),
    ]:
        with pytest.raises(cnsearch.Error, match=message):
            database.search("paris", algorithm=make())
    for algorithm in Gtf(node_weights=1), Gtf(foreign_key_weights={"city.country": 2}):
        with pytest.raises(cnsearch.Error, match="uniform weights"):
            database.search("paris", algorithm=algorithm, ranking="size")
