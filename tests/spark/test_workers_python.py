"""A local Spark whose `python3` is not this interpreter, as when no environment is activated."""

import os
import sys
import venv
from pathlib import Path

import pytest

import cnsearch
from cnsearch.runtime.deadline import Deadline


@pytest.fixture(scope="module")
def master():
    """Spark starts with a PATH that does not lead to this environment."""
    others = [f for f in os.get_exec_path() if Path(f) != Path(sys.executable).parent]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", os.pathsep.join(others))
        yield "local[1]"


@pytest.fixture
def database(spark, monkeypatch):
    monkeypatch.delenv("PYSPARK_PYTHON")
    monkeypatch.setattr(spark.sparkContext, "pythonExec", "python3")
    spark.sql("SELECT 1 AS id, 'Hunger' AS title").createTempView("book")
    config = {"infer_keys": False, "tables": {"book": {"primary_key": ["id"]}}}
    with cnsearch.connect(spark, config=config) as database:
        yield database


def test_the_workers_run_this_python_during_a_search(database, spark):
    assert database.search("hunger", timeout=None)
    # A JVM that an earlier test started has this environment on its PATH, and would pass anyway.
    with database._source.row_snapshot(Deadline()):
        assert spark.sparkContext.pythonExec == sys.executable
    assert spark.sparkContext.pythonExec == "python3"


@pytest.mark.parametrize("python", ["bare/bin/python", "missing/bin/python"])
def test_a_chosen_python_that_cannot_serve_is_explained(database, spark, python, tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    spark.sparkContext.pythonExec = str(tmp_path / python)
    with pytest.raises(cnsearch.Error, match="PYSPARK_PYTHON"):
        database.search("hunger", timeout=None)
