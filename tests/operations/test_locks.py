"""Other clients' locks and rewrites, and the locks that searches take themselves."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
import pytest

import cnsearch
from cnsearch.engines.base import Session
from tests.support.engines import execute
from tests.support.orchard import ORCHARD, found
from tests.support.postgres_server import wait_until

AUDIT = """
create table audit(id int primary key, grower_id int, note text);
insert into audit values (1, 1, 'pruned'), (2, 2, 'grafted');
create view recent as select id, note from audit;
"""
WAITING = "select from pg_locks where not granted"


@contextmanager
def locking(url, table):
    with psycopg.connect(url) as other:
        other.execute(f"lock table {table}")
        execute(url, "update grower set visits = visits + 1")
        yield other


@pytest.mark.parametrize("algorithm", ["auto", "naive", "gtf"])
@pytest.mark.parametrize("index", [None, False])
def test_a_search_goes_on_without_a_locked_table_and_names_it(postgres, index, algorithm):
    url = postgres.create(ORCHARD + AUDIT)
    with cnsearch.connect(url, index=index) as database:
        assert found(database, "marta pruned", algorithm=algorithm) == ["audit:1 grower:1"]
        with locking(url, "audit"):
            for _ in range(2):
                results = database.search("marta quince", algorithm=algorithm, timeout=3.9)
                assert len(results) == 1 and not results.complete
                [warning] = results.warnings
                assert "locked the table audit," in warning
            assert database.suggest("medl") == ["medlar"]
            assert "audit" in database.networks("marta quince").warnings[0]
        results = database.search("marta pruned", algorithm=algorithm)
        assert len(results) == 1 and results.complete and not results.warnings
        assert database.refresh().tables == ()


def test_a_word_of_a_locked_table_is_not_corrected(postgres):
    url = postgres.create(f"{ORCHARD} {AUDIT} insert into tree values (4, 1, 'prunel')")
    with cnsearch.connect(url) as database, locking(url, "audit"):
        results = database.search("pruned", timeout=3.9)
    assert not results and not results.complete and "instead" not in " ".join(results.warnings)


def test_a_first_connection_goes_on_too_and_infers_the_rest_later(postgres):
    url = postgres.create(ORCHARD + AUDIT)
    with (
        locking(url, "audit") as other,
        cnsearch.connect(url, config={"include_views": True}) as database,
    ):
        results = database.search("marta quince")
        assert len(results) == 1 and "tables audit and recent," in results.warnings[0]
        other.rollback()
        assert "audit:1 grower:1" in found(database, "marta pruned")


def test_a_lock_does_not_uncover_the_references_to_a_hidden_key(postgres):
    url, config = (
        postgres.create(ORCHARD + AUDIT),
        {"tables": {"grower": {"exclude_columns": ["id"]}}},
    )
    with psycopg.connect(url) as other:
        other.execute("lock table grower")
        with pytest.raises(cnsearch.Error, match="Another client holds a lock"):
            cnsearch.connect(url, config=config)


def test_a_standing_query_waits_for_a_locked_table(postgres):
    url = postgres.create(ORCHARD + AUDIT)
    with cnsearch.connect(url) as database, ThreadPoolExecutor(1) as thread:
        with locking(url, "audit"):
            assert not database.search("marta", timeout=0.9).complete
            watch = thread.submit(database.watch, "marta pruned")
            wait_until(lambda: execute(url, WAITING))
        assert len(watch.result().answers) == 1


REWRITES = [
    "alter table tree alter id type bigint",
    "truncate tree; insert into tree values (2, 2, 'medlar')",
    "alter table tree rename to felled; create table tree as table felled; drop table felled",
]


@pytest.fixture
def before_first_read(monkeypatch):
    """Runs a script after a snapshot is taken, just before a statement first names a table."""

    def arrange(url, table, script):
        count, scripts = Session._count, [script]

        def counted(session, sql):
            if f'"public"."{table}"' in sql and scripts:
                execute(url, scripts.pop())
            count(session, sql)

        monkeypatch.setattr(Session, "_count", counted)
        return scripts

    return arrange


@pytest.mark.parametrize("rewrite", REWRITES)
@pytest.mark.parametrize("state", ["new index", "old index", "no index"])
def test_a_table_that_is_rewritten_under_a_search_is_not_taken_for_empty(
    postgres, tune, before_first_read, rewrite, state
):
    tune(small_tables_bytes=0)  # as for a table of over 256 MB
    tune(medium_tables_bytes=0)
    url = postgres.create(ORCHARD)
    settings = {"index": False if state == "no index" else None, "config": {"infer_keys": False}}
    with cnsearch.connect(url, **settings) as database:
        if state == "old index":
            database.refresh()
        unrun = before_first_read(url, "tree", rewrite)
        for _ in range(2):
            results = database.search("medlar")
            assert len(results) == 1 and results.complete and not results.warnings
        assert not unrun


PARTITIONED = """
create table reading(id int, day int, grower int references grower, note text,
                     primary key (id, day)) partition by list (day);
create index on reading(grower);
do $$ begin for n in 1..150 loop
    execute format('create table day%s partition of reading for values in (%s)', n, n);
end loop; end $$;
insert into reading select n, n, 1, 'frost ' || n from generate_series(1, 150) n;
"""
SCHEMAS = """
do $$ begin for n in 1..150 loop
    execute format('create schema s%s create table memo(id int primary key, a int unique)', n);
end loop; end $$;
"""
LOCKS = """
select count(*) from pg_locks
where locktype = 'relation' and relation >= 16384 and pid <> pg_backend_pid()
  and database = (select oid from pg_database where datname = current_database())
"""


@pytest.fixture
def most_locks(monkeypatch):
    """The most locks on tables and indexes that were held together after any statement."""

    def follow(url):
        fetch, counts, turn = Session.fetch, [0], threading.Lock()

        def counted(session, statement):
            rows = fetch(session, statement)
            with turn:
                counts.append(execute(url, LOCKS)[0][0])
            return rows

        monkeypatch.setattr(Session, "fetch", counted)
        return lambda: max(counts)

    return follow


@pytest.mark.parametrize("script", [PARTITIONED, SCHEMAS], ids=["partitions", "schemas"])
def test_a_search_holds_few_locks_on_what_it_does_not_read(postgres, most_locks, script):
    url = postgres.create(ORCHARD + script)
    with cnsearch.connect(url, config={"infer_keys": False}) as database:
        database.refresh()
        execute(url, "update tree set kind = 'sloe' where id = 2")
        most = most_locks(url)
        assert found(database, "sloe") == ["tree:2"]
        assert 0 < most() <= 128 < 450


def test_searches_that_need_many_locks_take_turns(own_server, most_locks):
    """Half of this server's lock table holds the locks of one such search, and not those of two."""
    url = own_server(max_connections="20").create(ORCHARD + PARTITIONED)

    def search(_):
        with cnsearch.connect(url, index=False, config={"infer_keys": False}) as database:
            return found(database, "frost 77")

    most = most_locks(url)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(search, range(4))) == [["reading:77"]] * 4
    assert 450 <= most() < 2 * 450
