"""A table or column that the configuration names is dropped or renamed under an open database."""

import sqlite3
from contextlib import ExitStack, closing

import duckdb
import psycopg
import pytest

import cnsearch

OFFICE = """
CREATE TABLE staff (id INT PRIMARY KEY, name TEXT, salary TEXT, illness TEXT, desk INT);
CREATE TABLE desk (id INT PRIMARY KEY, room TEXT);
CREATE TABLE audit (id INT PRIMARY KEY, deed TEXT, culprit TEXT);
CREATE VIEW rooms AS SELECT 'attic' AS place;
INSERT INTO staff VALUES (1, 'alma', 'zzpay', 'zzflu', 1);
INSERT INTO desk VALUES (1, 'cellar');
INSERT INTO audit VALUES (1, 'zzdeed', 'zzwho')
"""
HIDING = {
    "exclude_tables": ["audit"],
    "tables": {"staff": {"exclude_columns": ["salary", "illness"]}},
}


@pytest.fixture(params=["duckdb", "postgres", "sqlite"])
def opened(request):
    """Gives a database that has been searched, and a function that changes it."""
    with ExitStack() as stack:
        if request.param == "postgres":
            source = request.getfixturevalue("postgres").create()
            owner = psycopg.connect(source, autocommit=True)
        elif request.param == "duckdb":
            source = owner = duckdb.connect()
        else:
            source = owner = sqlite3.connect(":memory:", isolation_level=None)
        stack.enter_context(closing(owner))

        def change(script):
            for statement in script.split(";"):
                owner.execute(statement)

        def opened(config, script=OFFICE):
            change(script)
            database = stack.enter_context(cnsearch.connect(source, config=config))
            assert database.search("alma")
            return database, change

        yield opened


def assert_nothing_shows(database):
    (answer,) = database.search("alma")
    assert "zz" not in repr(answer) and not database.search("zz*")


@pytest.mark.parametrize(
    "script",
    [
        "ALTER TABLE staff DROP COLUMN salary; DROP TABLE audit",
        "ALTER TABLE staff RENAME salary TO wage; ALTER TABLE audit RENAME TO history",
        "ALTER TABLE staff RENAME TO people; ALTER TABLE people RENAME salary TO wage;"
        "ALTER TABLE audit RENAME TO history; ALTER TABLE history RENAME deed TO act",
        "ALTER TABLE staff RENAME salary TO wage; ALTER TABLE staff ADD COLUMN salary TEXT;"
        "ALTER TABLE audit RENAME TO history;"
        "CREATE TABLE audit (id INT PRIMARY KEY, deed TEXT, culprit TEXT)",
    ],
    ids=["dropped", "renamed", "renamed with its table", "replaced"],
)
def test_what_is_excluded_stays_hidden_and_searches_go_on(opened, script):
    database, change = opened(HIDING)
    change(script)
    assert_nothing_shows(database)
    change("CREATE TABLE plant (species TEXT); INSERT INTO plant VALUES ('fern')")
    change("ALTER TABLE desk ADD COLUMN lamp TEXT; UPDATE desk SET lamp = 'brass'")
    database.refresh()
    assert_nothing_shows(database)
    assert database.search("fern") and database.search("brass")


def test_a_table_that_is_renamed_out_of_a_pattern_stays_hidden_and_is_logged(opened, caplog):
    database, change = opened(HIDING | {"exclude_tables": ["aud*"]})
    for old, new in [("audit", "history"), ("history", "past")]:
        change(f"ALTER TABLE {old} RENAME TO {new}")
        assert_nothing_shows(database)
        assert f"{new} is left out" in caplog.text


def test_a_renamed_secret_stays_hidden(opened):
    script = "CREATE TABLE member (name TEXT, pwd TEXT); INSERT INTO member VALUES ('alma', 'zz1')"
    database, change = opened({}, script)
    change("ALTER TABLE member RENAME pwd TO legacy")
    assert_nothing_shows(database)


def test_a_reference_stays_hidden_when_the_excluded_key_is_dropped(opened):
    key = {"columns": ["pay"], "references": "staff", "to": ["salary"]}
    config = HIDING | {"tables": HIDING["tables"] | {"slip": {"foreign_keys": [key]}}}
    slips = "CREATE TABLE slip (id INT, pay TEXT); INSERT INTO slip VALUES (1, 'zzpay')"
    database, change = opened(config, f"{OFFICE}; {slips}")
    change("ALTER TABLE staff DROP COLUMN salary")
    assert_nothing_shows(database)


def test_every_other_setting_is_passed_over_but_is_an_error_at_connect(opened, caplog):
    staff = {
        "primary_key": ["salary"],
        "foreign_keys": [{"columns": ["desk"], "references": "desk"}],
        "include_columns": ["illness"],
        "weights": {"illness": 2, "name": 3},
    }
    config = {"include_views": ["rooms"], "tables": {"staff": staff, "desk": {}}}
    database, change = opened(config)
    change("DROP VIEW rooms; DROP TABLE desk")
    change("ALTER TABLE staff DROP COLUMN salary; ALTER TABLE staff DROP COLUMN illness")
    assert database.search("alma")[0].rows[0].key == {"id": 1}
    assert database.schema.tables["staff"].weights == {"name": 3}
    assert "Unknown view 'rooms'" in caplog.text
    with pytest.raises(cnsearch.Error, match="Unknown table 'desk'"):
        cnsearch.connect(database._source._given[0], config=config)
