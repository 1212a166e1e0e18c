"""An executor in a process of its own, which a worker replaces when it dies."""

import os
import signal

import pytest

from cnsearch.algorithms.cluster.levels import Levels
from tests.support.books import BOOKS, KEYS, listed


@pytest.fixture(scope="module")
def master():
    return "local-cluster[1,1,1024]"


def test_a_lost_executor_does_not_change_the_answers(spark, both, monkeypatch):
    database, duckdb = both(BOOKS, KEYS)
    deliver, killed = Levels._delivered, []

    def lose_the_executor_first(levels, lines):
        if not killed:
            killed.append(executor_id(spark))
            os.kill(killed[0], signal.SIGKILL)
        return deliver(levels, lines)

    monkeypatch.setattr(Levels, "_delivered", lose_the_executor_first)
    found = database.search("king engine", max_size=3, timeout=None)
    assert len(found) == 2 and listed(found) == listed(duckdb.search("king engine", max_size=3))
    assert executor_id(spark) not in killed
    assert not spark.sparkContext._jsc.getPersistentRDDs().size()


def executor_id(spark):
    """The process that runs a task. It must not be the driver."""
    ask = "java_method('java.lang.ProcessHandle', 'current')"
    (found,) = spark.range(1).selectExpr(ask).first()
    assert int(found) != spark._jvm.ProcessHandle.current().pid()
    return int(found)
