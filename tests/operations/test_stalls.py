"""A server that stops answering cannot hold a call beyond its time limit.

The server stays silent until the call has returned, so a call that waited for it would never end.
"""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import psycopg
import pytest

import cnsearch
from tests.support.drivers import DRIVERS, sqlalchemy_engine
from tests.support.engines import execute
from tests.support.orchard import ORCHARD, found
from tests.support.postgres_server import wait_until
from tests.support.relay import relayed

PATIENCE = 20
OTHERS = "from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()"


def returns(call, then):
    """What the call gives. `then` ends the stall, whether or not it has."""
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(call).result(PATIENCE)
        finally:
            then()


@contextmanager
def opened(url, way, **settings):
    with ExitStack() as stack:
        source = url
        if way == "lent":
            source = stack.enter_context(psycopg.connect(url))
        elif way in DRIVERS:
            source = stack.enter_context(sqlalchemy_engine(url, way))
        database = stack.enter_context(cnsearch.connect(source, **settings))
        assert found(database, "marta quince") == ["grower:1 tree:1"]
        yield database


def is_stalled(results):
    return not results.complete and "stopped answering" in " ".join(results.warnings)


@pytest.mark.parametrize("way", ["url", "lent", *DRIVERS])
def test_a_paused_backend(postgres, way):
    url = postgres.create(ORCHARD)
    with opened(url, way) as database:
        ours = f"select pid {OTHERS} and backend_type = 'client backend'"
        wait_until(lambda: len(execute(url, ours)) == 1)
        [(backend,)] = execute(url, ours)
        os.kill(backend, signal.SIGSTOP)
        results = returns(
            lambda: database.search("marta quince", timeout=0.1),
            then=lambda: os.kill(backend, signal.SIGCONT),
        )
        assert is_stalled(results)
        assert found(database, "osip medlar") == ["grower:2 tree:2"]


@pytest.mark.parametrize("way", ["url", "lent", "psycopg2"])
def test_a_link_that_goes_silent_at_any_point_of_a_search(postgres, way):
    url = postgres.create(ORCHARD)

    def stall_after(requests):
        with relayed(url) as relay, opened(relay.url, way) as database:
            before = relay.requests
            relay.go_silent(requests)
            results = returns(lambda: database.search("marta quince", timeout=0.5), relay.mend)
            assert len(results) == 1 or not results.complete
            was_reached = relay.requests - before > requests
            assert found(database, "osip medlar") == ["grower:2 tree:2"]
            return was_reached

    with ThreadPoolExecutor(6) as threads:
        reached = list(threads.map(stall_after, range(12)))
    assert reached[0] and not reached[-1]


def test_a_new_connection_that_gets_no_answer(postgres):
    with relayed(postgres.create(ORCHARD)) as relay, opened(relay.url, "url") as database:
        relay.go_silent()

        def twice():  # the first uses up the idle connection
            return [database.search("quince", timeout=0.1) for _ in range(2)]

        assert all(map(is_stalled, returns(twice, relay.mend)))


def test_suggest_and_networks_end_too(postgres):
    with relayed(postgres.create(ORCHARD)) as relay, opened(relay.url, "url") as database:
        relay.go_silent()
        assert returns(lambda: database.suggest("qui", timeout=0.1), relay.mend) == []
        assert database.suggest("qui") == ["quince"]
        relay.go_silent()
        with pytest.raises(cnsearch.Error, match="stopped answering"):
            returns(lambda: database.networks("quince", timeout=0.1), relay.mend)


def test_an_index_on_a_server_that_goes_silent(postgres):
    with (
        relayed(postgres.create()) as relay,
        opened(postgres.create(ORCHARD), "url", index=relay.url) as database,
    ):
        relay.go_silent()

        def twice():
            return [database.search("quince", timeout=0.1) for _ in range(2)]

        assert all(map(is_stalled, returns(twice, relay.mend)))
        assert found(database, "osip medlar") == ["grower:2 tree:2"]


def test_the_callers_transaction_outlives_a_stall_at_any_point(postgres):
    def stall_after(requests):
        url = postgres.create(ORCHARD)
        with (
            relayed(url) as relay,
            psycopg.connect(relay.url) as lent,
            cnsearch.connect(lent, index=False) as database,
        ):
            lent.execute("insert into tree values (4, 1, 'sloe')")
            before = relay.requests
            relay.go_silent(requests)
            returns(lambda: database.search("sloe", timeout=0.3), relay.mend)
            was_reached = relay.requests - before > requests
            lent.execute("insert into tree values (5, 1, 'damson')")
            lent.commit()
        assert execute(url, "select count(*) from tree") == [(5,)]
        return was_reached

    with ThreadPoolExecutor(6) as threads:
        reached = list(threads.map(stall_after, range(24)))
    assert reached[0] and not reached[-1]
