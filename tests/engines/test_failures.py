"""A search that fails midway names the table, and leaves nothing half read."""

import sqlite3
from contextlib import closing

import duckdb
import pytest

import cnsearch
from cnsearch.engines.base import Statement
from cnsearch.engines.sources import open_engine
from cnsearch.runtime.deadline import Deadline
from tests.support.engines import execute

GOOD = "create table good(id int primary key, note text); insert into good values (1, 'honey');"


def check(source, name, **config):
    for index in (None, False):
        with (
            cnsearch.connect(source, config=config, index=index) as database,
            pytest.raises(
                cnsearch.Error, match=f"Cannot read the table {name}\\. .*exclude_tables"
            ),
        ):
            database.search("honey")
    with cnsearch.connect(source, config=config | {"exclude_tables": [name]}) as database:
        assert len(database.search("honey")) == 1


def test_a_byte_that_postgres_cannot_convert(postgres):
    create = "create database raw_bytes encoding 'SQL_ASCII' locale 'C' template template0"
    execute(postgres.url(), create)
    execute(
        source := postgres.url("raw_bytes") + "&client_encoding=utf8",
        GOOD
        + r"""create schema old; create table old.bad(id int primary key, note text);
        insert into old.bad values (1, E'honey caf\351')""",
    )
    check(source, "old.bad")


@pytest.mark.not_on_sqlite("no cast fails there")
def test_a_view_that_fails(create):
    source = create(GOOD + "create view bad as select id, cast(note as int) as n from good")
    check(source, "bad", include_views=True)


@pytest.mark.parametrize("ending", ["", "without rowid"])
def test_a_collation_that_sqlite_lacks(tmp_path, ending):
    with closing(sqlite3.connect(path := tmp_path / "data.db")) as connection:
        connection.create_collation("LOCALIZED", lambda a, b: (a > b) - (a < b))
        connection.executescript(
            f"""{GOOD} create table bad(code text collate LOCALIZED primary key, note) {ending};
            insert into bad values ('a', 'honey')"""
        )
    check(path, "bad")


@pytest.mark.parametrize("kind", ["sqlite", "lent sqlite", "duckdb", "lent duckdb", "csv"])
def test_a_stream_ends_with_its_session(tmp_path, kind):
    path = tmp_path / f"data.{kind.split()[-1]}"
    if kind == "csv":
        path.write_text("id\n1\n")
    with closing((sqlite3 if "sqlite" in kind else duckdb).connect(":memory:")) as lent:
        if kind == "duckdb":
            execute(path, GOOD)
        elif kind == "sqlite":
            with closing(sqlite3.connect(path)) as connection:
                connection.executescript(GOOD)
        with closing(open_engine(lent if "lent" in kind else path, None)) as engine:
            with engine.session(Deadline()) as session:
                batches = session.stream(Statement("VALUES " + ", ".join(["('a')"] * 100)))
                assert next(batches)
            assert list(batches) == []
