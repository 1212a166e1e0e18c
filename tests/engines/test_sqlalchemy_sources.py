"""An engine is searched through its own connections, and a URL object means what it says."""

import sqlite3

import psycopg
import pytest
import sqlalchemy as sa
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

import cnsearch
from cnsearch.engines.sources import spelled_out
from tests.support.embedded import LIBRARY, filled


class OtherDriver(SQLiteDialect_pysqlite):
    driver = "other"
    supports_statement_cache = True


class Wrapped:
    def __init__(self, connection):
        self._connection = connection

    def __getattr__(self, name):
        return getattr(self._connection, name)


@pytest.fixture
def other_url(tmp_path):
    sa.dialects.registry.impls["sqlite.other"] = lambda: OtherDriver
    filled("sqlite", tmp_path / "data").close()
    yield f"sqlite+other:///{tmp_path}/data"
    del sa.dialects.registry.impls["sqlite.other"]


def test_another_driver_keeps_its_hooks(other_url):
    engine = sa.create_engine(other_url)
    note = "CREATE TEMP TABLE note AS SELECT 1 AS id, 'hooked' AS body"
    sa.event.listen(engine, "connect", lambda connection, _: connection.execute(note))
    with cnsearch.connect(engine) as database:
        assert database.search("hooked")


def test_a_driver_whose_connections_are_unknown_is_refused(other_url, tmp_path):
    engine = sa.create_engine(
        other_url, creator=lambda: Wrapped(sqlite3.connect(tmp_path / "data"))
    )
    with pytest.raises(cnsearch.Error, match=r"driver other.*settings and hooks"):
        cnsearch.connect(engine)


@pytest.mark.parametrize("pool", [sa.StaticPool, sa.SingletonThreadPool])
def test_a_pool_of_one_shared_connection_keeps_the_callers_transaction(pool):
    engine = sa.create_engine("sqlite://", poolclass=pool)
    with engine.begin() as connection:
        connection.connection.executescript(LIBRARY)
        connection.exec_driver_sql("INSERT INTO book VALUES (2, 'Pan')")
        with cnsearch.connect(engine) as database:
            assert database.search("pan")
    with engine.connect() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM book").scalar() == 2


def test_a_pool_that_connects_anew_for_each_search_sees_each_change(tmp_path):
    owner = filled("sqlite", tmp_path / "data")
    engine = sa.create_engine(f"sqlite:///{tmp_path}/data", poolclass=sa.NullPool)
    with cnsearch.connect(engine) as database:
        for number in range(20):
            owner.execute("UPDATE book SET title = ?", [word := "word" + chr(97 + number)])
            assert database.search(word, correct=False)


def test_a_postgres_url_with_spaces_serves_as_source_and_as_index(postgres):
    def url_of(address):
        url = sa.make_url(address).set(password="open sesame+1")
        return url.update_query_dict({"options": "-c work_mem=8MB", "application_name": "a b+c"})

    source, index = url_of(postgres.create(LIBRARY)), url_of(postgres.create("SELECT 1"))
    with cnsearch.connect(source, index=index) as database:
        assert database.search("hunger")
    settings = psycopg.conninfo.conninfo_to_dict(spelled_out(source))
    assert (settings["password"], settings["application_name"]) == ("open sesame+1", "a b+c")


def test_a_postgres_url_may_list_several_servers():
    url = sa.make_url("postgresql+psycopg://ann@/my shop?host=a:5432&host=b:5433")
    settings = psycopg.conninfo.conninfo_to_dict(spelled_out(url))
    assert settings == {"user": "ann", "dbname": "my shop", "host": "a,b", "port": "5432,5433"}
