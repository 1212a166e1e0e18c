"""A Spark Connect server on loopback, in the JVM of the other tests."""

import json
import socket

import pytest
from pyspark.sql.connect.session import SparkSession as RemoteSession

import cnsearch
from tests.support.books import wait_for, write_tables
from tests.support.spark_cluster import jobs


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
    cached = spark.sparkContext._jsc.sc().getPersistentRDDs
    wait_for(lambda: spark._jvm.System.gc() or cached().isEmpty())


def test_a_timeout_cancels_the_job_on_the_server(spark, settings):
    pause = "java_method('java.lang.Thread', 'sleep', 50L + 0 * id)"
    spark.sql(f"CREATE OR REPLACE GLOBAL TEMP VIEW slow AS SELECT {pause} AS name FROM range(4000)")
    url = f"sc://127.0.0.1:{settings['spark.connect.grpc.binding.port']}"
    lent = RemoteSession(url)
    lent.table("global_temp.slow").createTempView("endless")
    with cnsearch.connect(lent, config={"infer_keys": False}) as database:
        started = jobs(spark)
        assert not database.search("word", timeout=4).complete
    assert jobs(spark) > started
    wait_for(lambda: not spark.sparkContext.statusTracker().getActiveJobsIds())
    lent.stop()
    with pytest.raises(cnsearch.Error, match="no longer answers"):
        cnsearch.connect(lent)


def test_an_unreachable_server_and_a_malformed_url(cli, tune):
    tune(longest_wait=0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        status, _, errors = cli("search", f"sc://{address}", "ada")
        assert status == 2 and f"No Spark Connect server answers at {address}" in errors
        status, _, errors = cli("search", f"sc://{address}/path;token=hush", "ada")
        assert status == 2 and "sc://host:port" in errors and "hush" not in errors
