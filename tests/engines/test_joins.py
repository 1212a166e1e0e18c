"""Foreign keys whose two ends are not alike join in the same way under every algorithm."""

import sqlite3
from contextlib import closing

import psycopg
import pytest

import cnsearch
from tests.support.brute_force import row_sets

KEYS = {
    "tables": {
        "shelf": {"primary_key": ["id"]},
        "jar": {"foreign_keys": [{"columns": ["shelf"], "references": "shelf", "to": ["code"]}]},
    }
}


def script(parent, child, shelves, jars):
    return f"""
    create table shelf(id int, code {parent}, note text);
    create table jar(id int primary key, shelf {child}, note text);
    insert into shelf values {shelves}; insert into jar values {jars};
    """


def pairs(*numbers):
    return {frozenset({("shelf", (shelf,)), ("jar", (jar,))}) for shelf, jar in numbers}


def check(source, query, expected, config=KEYS):
    with cnsearch.connect(source, config=config) as database:
        for algorithm in ("auto", "naive", "semijoin", "skyline-sweeping", "gtf"):
            assert set(row_sets(database.search(query, algorithm=algorithm))) == expected, algorithm
        assert set(row_sets(database.watch(query).answers)) == expected
    with cnsearch.connect(source, config=config, index=False) as database:
        assert set(row_sets(database.search(query))) == expected


@pytest.mark.parametrize(
    "types", [("date", "timestamp"), ("date", "timestamptz"), ("timestamp", "date")], ids=str
)
def test_a_date_joins_its_midnight_and_no_other_moment(create, types):
    late = "'2020-01-01 12:00+00'" if types[0] == "date" else "'2020-01-02'"
    midnight = "'2020-01-01 00:00+00'"
    jars = f"(1, {midnight}, 'honey'), (2, {late}, 'honey')"
    check(create(script(*types, f"(1, {midnight}, 'cellar')", jars)), "honey cellar", pairs((1, 1)))


def test_two_collations_that_only_sort(postgres):
    source = postgres.create(
        """create table shelf(id int primary key, code text collate "C" unique, note text,
                              label text collate "POSIX");
        create table jar(id int primary key, shelf text collate "POSIX" references shelf(code),
                         note text collate "C");
        insert into shelf values (1, 'a', 'cellar', 'x'), (2, 'A', 'cellar', 'y');
        insert into jar values (1, 'a', 'honey')"""
    )
    check(source, "honey cellar", pairs((1, 1)), config=None)


def test_a_row_refers_to_one_of_several_parents_in_each_answer(create):
    source = create(
        script(
            "text", "text", "(1, 'a', 'cold cellar'), (2, 'a', 'dry cellar')", "(1, 'a', 'honey')"
        )
    )
    check(source, "honey cellar", pairs((1, 1), (2, 1)))
    check(source, "cold dry", set())


def wide(columns, key):
    names = ", ".join(f"c{number} text" for number in range(columns))
    return f"""
    create table shelf(id int primary key, {names}, note text);
    create table jar(id int {key}, shelf int references shelf, {names}, note text);
    insert into shelf(id, note) values (1, 'cellar');
    insert into jar(id, shelf, note) values (7, 1, 'honey');
    """


def check_wide(source, connection):
    with cnsearch.connect(source, config={"infer_keys": False}) as database:
        (answer,) = database.search("honey cellar")
    (row,) = connection.execute(answer.sql).fetchall()
    assert {7, "honey", "cellar"} <= set(row)
    assert answer.sql.startswith(f"/* Only {len(row)} of")


def test_the_sql_of_an_answer_with_more_columns_than_postgres_allows(postgres):
    with psycopg.connect(source := postgres.create(wide(840, "primary key"))) as connection:
        check_wide(source, connection)


@pytest.mark.slow
def test_the_sql_of_an_answer_with_more_columns_than_sqlite_allows():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(wide(1010, ""))
        check_wide(connection, connection)
