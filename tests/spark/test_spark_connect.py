"""A Spark Connect server on loopback, in the JVM of the other tests."""

import json
import socket
import time

import pytest
from tests.support.books import write_tables


@pytest.fixture(scope="module")
def settings():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    return {
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": port,
    }


def test_the_command_line_searches_over_spark_connect(spark, settings, cli):
    write_tables(spark)
    url = f"sc://127.0.0.1:{settings['spark.connect.grpc.binding.port']}"
    status, output, errors = cli("search", url, "ada engine", "--format", "json", "--timeout", 300)
    assert status == 0, errors
    (answer,) = json.loads(output)["answers"]
    assert [(row["table"], row["key"]) for row in answer["rows"]] == [
        ("author", {"id": 1}),
        ("book", {"id": 1}),
    ]
    # A server frees what a client has let go when it next collects its garbage.
    give_up = time.monotonic() + 30
    while spark.sparkContext._jsc.sc().getPersistentRDDs().size():
        assert time.monotonic() < give_up
        spark._jvm.System.gc()
        time.sleep(0.2)


def test_an_unreachable_server_and_a_malformed_url(cli, monkeypatch):
    monkeypatch.setattr("cnsearch.engines.spark_connection._CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        status, _, errors = cli("search", f"sc://{address}", "ada")
        assert status == 2 and f"No Spark Connect server answers at {address}" in errors
        status, _, errors = cli("search", f"sc://{address}/path;token=hush", "ada")
        assert status == 2 and "sc://host:port" in errors and "hush" not in errors
