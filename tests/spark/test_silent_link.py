"""A Spark Connect link that stops carrying anything, and is not closed either."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

import cnsearch
from cnsearch.engines.base import Statement
from cnsearch.errors import LimitReached
from cnsearch.runtime.deadline import Deadline


@pytest.fixture(scope="module")
def settings():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    return {
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
    }


@contextmanager
def relay(port):
    """Gives a port that leads to `port`, and an event that must be set for bytes to pass."""
    is_open = threading.Event()
    is_open.set()

    def carry(source, target):
        with suppress(OSError), source:
            while data := source.recv(2**16):
                is_open.wait()
                target.sendall(data)

    def accept():
        with suppress(OSError):
            while True:
                ends = listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=carry, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1], is_open


def test_the_time_limit_holds_on_a_silent_link(spark, settings):
    with (
        relay(settings["spark.connect.grpc.binding.port"]) as (port, is_open),
        cnsearch.connect(f"sc://127.0.0.1:{port}") as database,
        ThreadPoolExecutor(1) as thread,
    ):

        def fall_silent_in_a_statement():
            with database._source.engine.session(Deadline()) as session:
                frame = session.relation(Statement("SELECT 1"))
                is_open.clear()
                threading.Timer(0.2, session.deadline.expire).start()
                session.collect(frame, "one")

        try:
            with pytest.raises(LimitReached):
                thread.submit(fall_silent_in_a_statement).result(20)
            assert not thread.submit(database.search, "ada", timeout=0.2).result(20).complete
        finally:
            is_open.set()
        with database._source.engine.session(Deadline()) as session:
            assert session.fetch(Statement("SELECT 1")) == [(1,)]
