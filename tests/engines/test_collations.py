"""A collation at one end of a foreign key holds in both directions, under every algorithm."""

import sqlite3
from contextlib import closing

import pytest

import cnsearch
from tests.support.brute_force import row_sets
from tests.support.engines import execute

TABLES = {
    "shelf": {"primary_key": ["code"]},
    "jar": {"primary_key": ["id"], "foreign_keys": [{"columns": ["shelf"], "references": "shelf"}]},
}


def script(parent, child):
    return f"""
    create table shelf(code text {parent}, note text);
    create table jar(id int, shelf text {child}, note text);
    insert into shelf values ('top', 'pantry cellar'), ('x', 'cellar'), ('y', 'cellar');
    insert into jar values (1, 'TOP', 'honey quince'), (2, 'z', 'quince'), (3, null, 'quince');
    """


def check(source):
    """The rarer word is at each end in turn, so that the join starts from either."""
    expected = [frozenset({("shelf", ("top",)), ("jar", (1,))})]
    with cnsearch.connect(source, config={"infer_keys": False, "tables": TABLES}) as database:
        for query in ("honey cellar", "pantry quince"):
            for algorithm in ("auto", "naive", "semijoin", "skyline-sweeping", "gtf"):
                assert row_sets(database.search(query, algorithm=algorithm)) == expected, algorithm


@pytest.mark.parametrize("ends", [("collate nocase", ""), ("", "collate nocase")])
def test_in_duckdb_and_sqlite(tmp_path, ends):
    execute(tmp_path / "data.duckdb", script(*ends))
    check(tmp_path / "data.duckdb")
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script(*ends))
        check(connection)
