"""Conditions on Spark, where the engine narrows the rows and the executors confirm them."""

from tests.search.test_conditions import MUSIC, WHERE, rows
from tests.support import random_conditions
from tests.support.books import listed
from tests.support.brute_force import row_sets
from tests.support.random_conditions import TestedDatabase


def test_conditions_give_the_answers_of_brute_force(both):
    data = TestedDatabase(900)
    spark, duckdb = both(data.script, data.config)
    every = [data.conditioned_query() for _ in range(40)]
    asked = [(terms, random_conditions.answers(data, terms, 4)) for terms in every]
    asked.sort(key=lambda pair: -sum(len(rows) > 1 for rows in pair[1]))
    for terms, expected in asked[:2]:
        query, settings = " ".join(t.text for t in terms), {"k": None, "max_size": 4}
        found = spark.search(query, timeout=None, **settings)
        assert set(row_sets(found)) == expected and len(found) == len(expected), query
        assert listed(found) == listed(duckdb.search(query, **settings)), query


def test_a_condition_and_the_configured_where_exclude_rows(spark, both):
    database, _ = both(MUSIC, {"tables": WHERE})
    query = "killers or slippery genre=metal,rock price<1.5 born:1975"
    results = database.search(query, k=None, max_size=3, timeout=None)
    assert rows(results) == ["album1 artist1 song2"]
    assert len(spark.sql(results[0].sql).collect()) == 1
    assert not database.search("wrathchild run_time>200", max_size=3, timeout=None)
