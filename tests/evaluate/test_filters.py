"""DuckDB looks values up in small tables by a filter, which must find what a join would."""

import duckdb
import pytest

import cnsearch


def keys(script, tables, query):
    with duckdb.connect() as connection:
        connection.execute(script)
        with cnsearch.connect(connection, config={"infer_keys": False, "tables": tables}) as db:
            results = db.search(query, k=None, max_size=2)
    is_filtered = any("LIST_CONTAINS" in sql for sql in results.stats.sent)
    return sorted(answer.rows[0].key["id"] for answer in results), is_filtered


def linked(*columns):
    reference = {"columns": list(columns), "references": "shelf"}
    return {
        "shelf": {"primary_key": list(columns)},
        "jar": {"primary_key": ["id"], "foreign_keys": [reference]},
    }


@pytest.mark.parametrize(
    ("setting", "collation", "expected"),
    [
        ("", "", [1]),
        ("", "collate nocase", [1, 2]),
        ("set default_collation = 'nocase';", "", [1, 2]),
    ],
)
def test_values_that_a_collation_makes_equal_all_find_their_row(setting, collation, expected):
    script = f"""{setting}
    create table shelf("{{code}}" text {collation}, note text);
    create table jar(id int, "{{code}}" text, note text);
    insert into shelf values ('top', 'pantry'), ('x', 'pantry'), ('y', 'pantry');
    insert into jar values (1, 'top', 'honey'), (2, 'TOP', 'honey');"""
    found, is_filtered = keys(script, linked("{code}"), "honey pantry")
    assert found == expected and is_filtered


def test_the_parts_of_a_composite_value_never_run_together():
    script = """
    create table shelf(a text, b text, note text);
    create table jar(id int, a text, b text, note text);
    insert into shelf values ('p', 'q' || chr(31) || 'r', 'pantry'), ('ab', 'c', 'pantry');
    insert into jar values (1, 'p' || chr(31) || 'q', 'r', 'honey'), (2, 'a', 'bc', 'honey'),
        (3, 'p', 'q' || chr(31) || 'r', 'honey'), (4, 'ab', 'c', 'honey'),
        (5, 'abc', null, 'honey'), (6, 'ab' || chr(31) || 'c', null, 'honey');
    """
    assert keys(script, linked("a", "b"), "honey pantry") == ([3, 4], True)
