"""A client that disconnects takes its work with it."""

import socket
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from fastapi import FastAPI

import cnsearch
from cnsearch.web import Limits, create_app
from tests.support.postgres_server import wait_until

# Reading the view takes ten minutes while `brake` has a row.
SLOW = """
CREATE TABLE brake (seconds INT);
CREATE VIEW note AS SELECT 1 AS id, 'amber' AS body
    WHERE (SELECT count(pg_sleep(seconds)::text) FROM brake) >= 0;
"""
CONFIG = {"tables": {"note": {"primary_key": ["id"]}}, "exclude_tables": ["brake"]}
SLEEPERS = "FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
ROUTES = [
    "api/search?q=amber",
    "api/suggest?q=amb",
    "page/answers?q=amber&algorithm=naive",
    "page/answers?q=amber&reading=any",
    "page/readings?q=amber",
    "page/reading-sql?q=amber&reading=any",
    "page/row?table=note&key=%5B%221%22%5D",
]


@pytest.fixture
def braked(postgres, serve):
    """A database that is slow to read, and its owner's connection. `serve` stops after this."""
    url = postgres.create(SLOW)
    with (
        psycopg.connect(url, autocommit=True) as owner,
        cnsearch.connect(url, config=CONFIG, index=False) as database,
    ):
        owner.execute("INSERT INTO brake VALUES (600)")
        yield database, owner
        owner.execute(f"SELECT pg_terminate_backend(pid) {SLEEPERS}")


def sleepers(owner):
    return owner.execute(f"SELECT count(*) {SLEEPERS}").fetchone()[0]


def mounted(app):
    host = FastAPI()
    host.middleware("http")(lambda request, call_next: call_next(request))
    host.mount("/", app)
    return host


@pytest.mark.parametrize("host", [lambda app: app, mounted], ids=["alone", "mounted"])
def test_the_statements_of_clients_that_have_gone_are_cancelled(braked, serve, host):
    database, owner = braked
    client = serve(host(create_app(database, limits=Limits(timeout=600, searches=1))))
    for route in ROUTES:
        with socket.create_connection((client.base_url.host, client.base_url.port)) as connection:
            connection.sendall(f"GET /{route} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            wait_until(lambda: sleepers(owner) == 1, 20)
        wait_until(lambda: sleepers(owner) == 0, 20)
    owner.execute("DELETE FROM brake")
    assert len(client.get(ROUTES[0]).json()["answers"]) == 1


def test_every_route_gives_up_at_the_time_limit(braked, serve):
    client = serve(create_app(braked[0], limits=Limits(timeout=0.3, searches=len(ROUTES))))
    with ThreadPoolExecutor(len(ROUTES)) as pool:
        responses = list(pool.map(client.get, ROUTES))
    assert [response.status_code for response in responses] == [200, 200, 200, 503, 200, 503, 503]
