"""Spark gives the answers of brute force, with the scores and the order of DuckDB."""

import pytest

import cnsearch
from tests.support import brute_force
from tests.support.blog import BLOG
from tests.support.books import BOOKS, KEYS, listed
from tests.support.generic_database import GenericDatabase
from tests.support.pasted import notes
from tests.support.random_database import RandomDatabase
from tests.support.spark_cluster import as_views
from tests.text.test_scripts_and_types import SCRIPTS, quoted


@pytest.mark.parametrize(
    ("seed", "max_size", "match", "ranking"),
    [
        (0, 5, "all", "default"),
        (5, 6, "all", "size"),
        (11, 4, "any", "discover2"),
        (12, 5, "any", "default"),
    ],
)
def test_every_minimal_tree_once_and_the_top_k_with_its_ties(both, seed, max_size, match, ranking):
    data = RandomDatabase(seed, max_rows=12)
    spark, duckdb = both(data.script, data.config)
    settings = {"max_size": max_size, "match": match, "ranking": ranking, "timeout": None}
    for make, k in ((data.query, None), (data.query_with_operators, 3)):
        tried = ((q, brute_force.answers(data, q, max_size, match)) for q in iter(make, None))
        query, expected = next(pair for pair in tried if sum(len(a) > 2 for a in pair[1]) > 3)
        found = spark.search(query, k=k, **settings)
        rows = brute_force.row_sets(found)
        assert set(rows) <= expected and len(set(rows)) == len(rows) == (k or len(expected))
        assert listed(found) == listed(duckdb.search(query, k=k, **settings)), query


@pytest.mark.parametrize("seed", [4, 7])
def test_generic_keys_and_lists_of_ids_join_as_in_brute_force(both, seed):
    data = GenericDatabase(seed, "duckdb", max_rows=9)
    spark, duckdb = both(data.script, data.config)
    asked = [(q, brute_force.answers(data, q, 4)) for q in (data.query() for _ in range(9))]
    query, expected = max(asked, key=lambda pair: sum(len(rows) > 2 for rows in pair[1]))
    settings = {"k": None, "max_size": 4, "timeout": None}
    found = spark.search(query, **settings)
    assert set(brute_force.row_sets(found)) == expected and len(found) == len(expected)
    assert [a.score for a in found] == [a.score for a in duckdb.search(query, **settings)]


def test_generic_keys_are_found_and_their_sql_runs(spark, both):
    database, duckdb = both(BLOG, None)
    assert repr(database.schema.foreign_keys) == repr(duckdb.schema.foreign_keys)
    for query in ("crusty repaint", "garden ravi"):
        assert len(spark.sql(database.search(query, timeout=None)[0].sql).collect()) == 1
    lists = database.neighbours("events", {"id": 1}, timeout=None)
    assert sorted(len(rows) for rows in lists) == [0, 1, 1, 2]


@pytest.mark.parametrize(
    ("name", "query"), [("chinook", "queen greatest hits rock"), ("mondial", "rhein germany")]
)
def test_a_sample_gives_the_list_that_duckdb_gives(spark, sample, shared_data, name, query):
    """`python -m benchmarks.spark --samples` compares every topic."""
    as_views(spark, shared_data / name / "parquet")
    loaded = sample(name, "duckdb")
    with cnsearch.connect(spark, config=loaded.config) as database, loaded.connect() as duckdb:
        found, expected = database.search(query, timeout=None), duckdb.search(query)
    assert len(found) > 1 and listed(found) == listed(expected)
    assert [answer.explain() for answer in found] == [answer.explain() for answer in expected]
    assert found.stats.rows_fetched < 150
    assert len(spark.sql(found[0].sql).collect()) == 1


def test_a_scan_finds_what_an_index_finds_in_any_script(spark, both, tmp_path):
    cells = [cell for found, _, missed in SCRIPTS for cell in (found, missed)]
    rows = ", ".join(f"({-at}, {quoted(cell)})" for at, cell in enumerate(cells, 100))
    config = {"infer_keys": False, "tables": {"note": {"primary_key": ["id"]}}}
    script = f"CREATE TABLE note (id int, body text); INSERT INTO note VALUES {rows}"
    scanned, duckdb = both(script, config)
    query = " ".join(f'"{query}"' for _, query, _ in SCRIPTS)
    settings = {"k": None, "match": "any", "timeout": None}
    expected = listed(duckdb.search(query, **settings))
    assert len(expected) > len(SCRIPTS) // 2
    assert listed(scanned.search(query, **settings)) == expected
    with cnsearch.connect(spark, config=config, index=tmp_path / "index") as indexed:
        assert listed(indexed.search(query, **settings)) == expected


def test_pasted_values_match_as_in_duckdb(spark, both):
    spark.conf.set("spark.sql.session.timeZone", "Asia/Tokyo")
    script = f"""{notes()};
        CREATE TABLE paid (id int, amount decimal(8, 2), seen timestamptz);
        INSERT INTO paid VALUES (1, 12480.50, '2023-12-31 16:30:05+00'), (2, 12480.05, NULL)"""
    keys = {"primary_key": ["id"]}
    scanned, duckdb = both(script, {"infer_keys": False, "tables": {"note": keys, "paid": keys}})
    query = "4155550198 3c22.fb10.9a0e 198.51.100.200 PO-731 12,480.5 pointer joerg creme z9kt"
    settings = {"k": None, "match": "any", "timeout": None}
    expected = listed(duckdb.search(query, **settings))
    assert len(expected) > 20 and listed(scanned.search(query, **settings)) == expected
    [answer] = scanned.search("2024-01-01", timeout=None)
    assert answer.rows[0].key == {"id": 1}


def test_keys_and_values_of_every_type_and_names_that_need_quotes(spark, both):
    spark.conf.set("spark.sql.session.timeZone", "Europe/Berlin")
    script = """
        CREATE TABLE "odd name" (at_ timestamptz, raw blob, size bigint, "a`b $1" text,
            tags text[], place struct(town text), day date, ok boolean, price decimal(8, 2));
        CREATE TABLE remark (at_ timestamptz, raw blob, size decimal(9, 2), body text);
        INSERT INTO "odd name" VALUES
            ('2024-10-27 02:30:00+02', '\\x00a', 7, 'it''s ${x} \\', ['red'], {'town': 'Oslo'},
                '2020-02-29', true, 1.5),
            ('2024-10-27 02:30:00+01', '\\x00a', 7, NULL, ['red'], {'town': 'Oslo'},
                '2020-02-29', false, NULL);
        INSERT INTO remark SELECT at_, raw, size, 'fine ${x}' || chr(8232) FROM "odd name" WHERE ok;
        INSERT INTO remark FROM remark
    """
    key = ["at_", "raw", "size"]
    tables = {
        "odd name": {"primary_key": key},
        "remark": {"foreign_keys": [{"columns": key, "references": "odd name"}]},
    }
    databases = both(script, {"infer_keys": False, "tables": tables})
    (found,), (expected,) = (each.search("red oslo 2020 fine", timeout=None) for each in databases)
    assert found.score == expected.score
    assert [row.values for row in found.rows] == [row.values for row in expected.rows]
    assert len(spark.sql(found.sql).collect()) == 1


def test_stop_words_as_a_name_and_a_misspelling(both):
    spark, duckdb = both(BOOKS, KEYS)
    found, expected = (each.search("the who sonsg", timeout=None) for each in (spark, duckdb))
    assert [row.key["id"] for row in found[0].rows] == [2, 3]
    assert (listed(found), found.warnings) == (listed(expected), expected.warnings)


def test_readings_are_searched_in_the_cluster_too(both):
    def readings(database):
        groups = database.search("king engine", k=1, max_size=3, timeout=None).groups(more=1)
        return [group.label for group in groups], listed(groups[0].all())

    found, expected = map(readings, both(BOOKS, KEYS))
    assert len(found[1]) == 2 and found == expected


def test_what_needs_a_list_of_the_matches_gets_one_if_they_are_few(spark, both, tune):
    database, duckdb = both(BOOKS, KEYS)
    algorithms = ("shared", "semijoin", "sparse")
    for settings in (*({"algorithm": name} for name in algorithms), {"ranking": "spark"}):
        settings |= {"max_size": 2, "timeout": None}
        found, expected = (each.search("ada engine", **settings) for each in (database, duckdb))
        assert found and listed(found) == listed(expected)
    (network,) = database.networks("ada engine", max_size=2, timeout=None)
    assert len(spark.sql(network.sql).collect()) == 1
    tune(max_rows_read=4)
    with pytest.raises(cnsearch.Error, match=r"in 5 rows.*the algorithm auto"):
        database.search("ada engine", algorithm="naive", timeout=None)
