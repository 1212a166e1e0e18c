"""Real Spark, in one JVM. These tests need Java, and `make test-spark` runs them."""

from itertools import count

import duckdb
import pytest

import cnsearch
from tests.support.spark_cluster import QUICK_START, as_views, local_spark


@pytest.fixture(scope="module")
def settings():
    return {}


@pytest.fixture(scope="module")
def master():
    return "local[2]"


@pytest.fixture(scope="module")
def running(master, settings, tmp_path_factory):
    with local_spark(tmp_path_factory.mktemp("spark"), master, QUICK_START | settings) as spark:
        yield spark


@pytest.fixture
def spark(running):
    """A session with no temporary views. The tables that a test makes are dropped after it."""
    yield running.newSession()
    for (schema,) in running.sql("SHOW NAMESPACES").collect():
        for _, name, _ in running.sql(f"SHOW TABLES IN {schema}").collect():
            running.sql(f"DROP TABLE {schema}.{name}")


@pytest.fixture
def both(spark, tmp_path):
    """Runs a script in DuckDB and gives Spark its tables. Returns a connection to each."""
    numbers, opened = count(), []

    def both(script, config):
        folder = tmp_path / f"tables{next(numbers)}"
        folder.mkdir()
        connection = duckdb.connect()
        for (name,) in connection.execute(f"{script}; SHOW TABLES").fetchall():
            connection.execute(f"COPY \"{name}\" TO '{folder / name}.parquet'")
        as_views(spark, folder)
        opened.extend(cnsearch.connect(each, config=config) for each in (spark, connection))
        return opened[-2:]

    yield both
    for database in opened:
        database.close()
