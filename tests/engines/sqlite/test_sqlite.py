"""What only SQLite allows: any value in any column, and keys that are not quite keys."""

import sqlite3
from contextlib import ExitStack, closing

import pytest

import cnsearch
from cnsearch.engines.base import Statement
from cnsearch.engines.sources import open_engine
from cnsearch.errors import LimitReached
from cnsearch.runtime.deadline import Deadline


@pytest.fixture
def load(tmp_path):
    """Gives the owner's connection to a new file, and a `Database` on it."""
    with ExitStack() as stack:

        def load(script, **config):
            owner = stack.enter_context(closing(sqlite3.connect(tmp_path / "data.db")))
            owner.executescript(script)
            return owner, stack.enter_context(cnsearch.connect(tmp_path / "data.db", config=config))

        yield load


@pytest.mark.parametrize(
    ("declared", "keys"),
    [
        ("INT", ["1", "2.5", "''", "'x'", "10"]),
        ("", ["1", "2", "10"]),
        ("", ["1", "'a'", "'b'"]),
        ("REAL", ["0.1 + 0.2", "0.3", "1e300"]),
        ("BLOB", ["x'00ff'", "x'01'"]),
        ("TEXT COLLATE NOCASE", ["'a'", "'B'", "'it''s' || char(27)", "'é'"]),
        ("DATE", ["'2024-01-02'", "1700000000"]),
        ("BOOLEAN", ["0", "1"]),
    ],
)
def test_keys_of_every_storage_class_join(load, declared, keys):
    owner, database = load(f"""
        CREATE TABLE tree (k {declared} PRIMARY KEY, name TEXT);
        CREATE TABLE bird (tree {declared} REFERENCES Tree, name TEXT);
        INSERT INTO tree VALUES {", ".join(f"({key}, 'oak')" for key in keys)};
        INSERT INTO bird SELECT k, 'wren' FROM tree""")
    for algorithm in ("auto", "naive"):
        answers = database.search("oak wren", algorithm=algorithm)
        assert [len(owner.execute(answer.sql).fetchall()) for answer in answers] == [1] * len(keys)


def test_the_sql_of_a_network_with_many_rows_runs(load):
    owner, database = load("CREATE TABLE a (k TEXT PRIMARY KEY, name TEXT)")
    owner.executemany("INSERT INTO a VALUES (?, 'oak')", [(f"'\n{n}",) for n in range(200)])
    owner.commit()
    assert len(owner.execute(database.networks("oak")[0].sql).fetchall()) == 200


def test_odd_tables_do_not_stop_a_search(load):
    _, database = load("""
        CREATE TABLE a (k TEXT PRIMARY KEY, name TEXT, lost INT REFERENCES gone (id));
        INSERT INTO a VALUES (NULL, 'oak', 1), (NULL, 'oak ' || CAST(x'ff' AS TEXT), 2);
        CREATE TABLE b (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT, big AS (upper(name)));
        CREATE INDEX b_lower ON b (lower(name));
        CREATE VIRTUAL TABLE notes USING fts5(body); INSERT INTO notes VALUES ('oak');
        CREATE VIEW broken AS SELECT * FROM gone""")
    assert list(database.schema.tables) == ["a", "b"]
    assert len(database.search("oak")) == 2


def test_a_view_is_searched_on_request(load):
    script = """CREATE TABLE a (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO a VALUES (1, 'oak');
        CREATE VIEW v AS SELECT id, name || ' wood' AS name FROM a"""
    assert load(script, include_views=True)[1].search("wood")[0].rows[0].table == "v"


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_committed_changes_are_seen_at_once_and_pending_ones_are_not(load, journal):
    owner, database = load(f"""PRAGMA journal_mode = {journal};
        CREATE TABLE a (id INTEGER PRIMARY KEY, name TEXT); INSERT INTO a VALUES (1, 'oak')""")
    assert database.search("oak")
    owner.execute("UPDATE a SET name = 'elm'")
    assert database.search("oak")
    owner.commit()
    assert (len(database.search("oak")), len(database.search("elm"))) == (0, 1)


def test_a_statement_is_stopped_at_the_deadline():
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    with closing(sqlite3.connect(":memory:")) as connection:
        with (
            pytest.raises(LimitReached),
            open_engine(connection).session(Deadline(0.05)) as session,
        ):
            session.fetch(Statement(endless))
        assert not connection.in_transaction


def test_chinook_has_its_declared_keys(shared_data):
    with cnsearch.connect(shared_data / "chinook" / "chinook.sqlite") as database:
        assert [key.is_inferred for key in database.schema.foreign_keys] == [False] * 11
        tables = {row.table for row in database.search("aerosmith big ones")[0].rows}
    assert tables == {"Artist", "Album"}
