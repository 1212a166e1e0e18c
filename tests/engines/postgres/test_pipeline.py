"""On a connection of its own, cnsearch prepares small lookups and sends them together."""

import signal
import threading
from contextlib import closing

import psycopg
import pytest

import cnsearch
from cnsearch.engines.base import Statement
from cnsearch.engines.sources import open_engine
from cnsearch.errors import LimitReached
from cnsearch.runtime.deadline import Deadline
from tests.support.engines import execute
from tests.support.orchard import ORCHARD, found
from tests.support.postgres_server import wait_until
from tests.support.random_database import RandomDatabase

ONE, SLEEP = Statement("select 1"), Statement("select pg_sleep(60)::text")
SLEEPING = "select from pg_stat_activity where query like 'select pg_sleep%' and state = 'active'"
LOOKUPS = '%"public".%$1%'


@pytest.fixture
def url(postgres):
    return postgres.create(ORCHARD)


@pytest.fixture
def adapter(url):
    with closing(open_engine(url, None)) as engine:
        yield engine


def prepared(engine, like="%"):
    """On the engine's one connection: each text, with how often it was planned for its values."""
    sql = "select statement, custom_plans from pg_prepared_statements where statement like any($1)"
    with engine.session(Deadline()) as session:
        return dict(session.fetch(Statement(sql, ([like],))))


def test_a_lookup_is_planned_once_for_all_words(url):
    with cnsearch.connect(url) as database:
        assert found(database, "marta quince") == ["grower:1 tree:1"]
        first = prepared(database._source.engine, LOOKUPS)
        assert found(database, "osip medlar") == ["grower:2 tree:2"]
        assert prepared(database._source.engine, LOOKUPS) == first
    assert set(first.values()) == {0}


def test_a_lookup_in_a_large_table_is_planned_for_its_values(url, tune):
    tune(large_input=1)
    with cnsearch.connect(url) as database:
        assert found(database, "marta quince") == ["grower:1 tree:1"]
        assert not prepared(database._source.engine, LOOKUPS)


def test_only_prepared_statements_get_generic_plans(adapter):
    mode = Statement("select current_setting('plan_cache_mode') where $1::text[] = '{a}'", (["a"],))
    with adapter.session(Deadline()) as session:
        for _ in range(2):
            assert session.fetch_each([mode]) == [[("force_generic_plan",)]]
            assert session.fetch(mode) == [("auto",)]
            assert session.fetch_each([mode]) == [[("force_generic_plan",)]]
            assert next(session.stream(mode)) == [("auto",)]
            session.resume()
            assert session.fetch(mode) == [("auto",)]


def test_only_so_many_stay_prepared(adapter, tune):
    tune(largest_batch=10)
    for number in range(30):
        with adapter.session(Deadline()) as session:
            assert session.fetch_each([Statement(f"select {number}"), ONE]) == [[(number,)], [(1,)]]
    assert len(prepared(adapter)) <= 10 + 1  # room is made before a session, which adds one


@pytest.mark.parametrize("seed", range(3))
def test_a_lent_connection_gives_the_same_answers_in_as_many_round_trips(postgres, seed):
    data = RandomDatabase(seed, max_rows=20)
    url = postgres.create(data.script)
    with (
        psycopg.connect(url) as lent,
        cnsearch.connect(url, config=data.config) as own,
        cnsearch.connect(lent, config=data.config) as other,
    ):
        own.refresh(), other.refresh()
        for query in [data.query() for _ in range(5)]:
            ours, theirs = (each.search(query, k=None, max_size=4) for each in (own, other))
            assert [(a.score, a.rows) for a in ours] == [(a.score, a.rows) for a in theirs]
            assert ours.stats.statements == theirs.stats.statements


def test_tables_may_be_replaced_under_a_prepared_lookup(url):
    with cnsearch.connect(url) as database:
        assert found(database, "marta quince") == ["grower:1 tree:1"]
        execute(url, f"drop table tree, grower cascade; {ORCHARD.replace('text', 'varchar(9)')}")
        assert found(database, "marta quince") == ["grower:1 tree:1"]


@pytest.mark.parametrize("bad", ["select nothing", "select 1 / (random() * 0)::int"])
def test_after_a_failure_the_others_can_be_sent_again(adapter, bad):
    two = Statement("select 2")
    with adapter.session(Deadline()) as session:
        for _ in range(2):
            with pytest.raises(cnsearch.Error, match=r"Postgres says: (column|division)"):
                session.fetch_each([ONE, Statement(bad), two])
            session.resume()
        assert session.fetch_each([two, ONE]) == [[(2,)], [(1,)]]


def test_more_than_a_socket_holds_in_both_directions(adapter):
    echo = Statement("select unnest($1::text[])", (["é" * 100_000] * 10,))
    with adapter.session(Deadline()) as session:
        assert session.fetch_each([echo] * 3) == [[("é" * 100_000,)] * 10] * 3


def test_the_deadline_cancels_them_all(adapter, url):
    with adapter.session(Deadline(0.2)) as session, pytest.raises(LimitReached):
        session.fetch_each([SLEEP] * 3)
    assert execute(url, SLEEPING) == []


def test_ctrl_c_cancels_them_all(adapter, url):
    def interrupt():
        wait_until(lambda: execute(url, SLEEPING))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt), adapter.session(Deadline()) as session:
        session.fetch_each([SLEEP] * 3)
    wait_until(lambda: not execute(url, SLEEPING), 20)
    with adapter.session(Deadline()) as session:
        assert session.fetch_each([ONE]) == [[(1,)]]


def test_a_connection_that_is_lost_midway_is_replaced(adapter):
    end = Statement("select pg_terminate_backend(pg_backend_pid()), pg_sleep(60)::text")
    with pytest.raises(cnsearch.Error, match="Try again"), adapter.session(Deadline()) as session:
        session.fetch_each([ONE, end, ONE])
    with adapter.session(Deadline()) as session:
        assert session.fetch_each([ONE]) == [[(1,)]]


def test_a_stream_that_is_read_ahead_may_end_be_left_or_fail(adapter):
    def numbers(divisor):
        sql = f"select (n + 0 / ({divisor}))::text from generate_series(1, 9000) n"
        return Statement(sql, is_read_whole=True)

    with adapter.session(Deadline()) as session:
        rows = []
        for batch in session.stream(numbers("1")):
            rows += batch
            if len(batch) > 1000:
                assert session.fetch_each([ONE]) == [session.fetch(ONE)] == [[(1,)]]
        assert rows == [(str(n),) for n in range(1, 9001)]
        assert next(session.stream(numbers("1")))[0] == ("1",)
        session.close_streams()
        assert session.fetch_each([ONE]) == [[(1,)]]
        with pytest.raises(cnsearch.Error, match="division by zero"):
            list(session.stream(numbers("n - 5000")))
        session.resume()
        next(session.stream(numbers("n - 20")))  # the fault is in the batch that is on its way
    with adapter.session(Deadline()) as session:
        assert session.fetch_each([ONE]) == [[(1,)]]
