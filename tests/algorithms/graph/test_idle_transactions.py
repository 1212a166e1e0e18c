"""Postgres may end a transaction that stands idle, as one would while kernels are compiled."""

import subprocess
import sys
import time

import pytest

import cnsearch
from cnsearch.algorithms.graph import blinks, relevance
from cnsearch.graph import build
from tests.algorithms.graph.test_limits import ISLANDS, tangle
from tests.support.engines import execute

KERNELS_ARE_READY = """
import sys, cnsearch
from numba.core.dispatcher import Dispatcher
from cnsearch.algorithms.registry import GRAPH_ALGORITHMS
from cnsearch.source.open_source import OpenSource

def ready():
    modules = [m for name, m in list(sys.modules.items()) if ".graph." in name]
    kernels = {k for m in modules for k in vars(m).values() if isinstance(k, Dispatcher)}
    return sum(len(kernel.signatures) for kernel in kernels)

snapshot, before = OpenSource.snapshot, []
OpenSource.snapshot = lambda *arguments: before.append(ready()) or snapshot(*arguments)
for index in (False, None):
    with cnsearch.connect(sys.argv[1], index=index) as database:
        for name in GRAPH_ALGORITHMS:
            for query, match in ("amber birch", "all"), ("amber birch town -cedar", "any"):
                assert database.search(query, algorithm=name, match=match), name
                assert ready() == before[-1], f"{name} compiled a kernel in its transaction"
"""


@pytest.mark.slow
def test_no_kernel_is_compiled_once_the_snapshot_is_taken(tmp_path):
    execute(path := tmp_path / "data.duckdb", ISLANDS)
    done = subprocess.run([sys.executable, "-c", KERNELS_ARE_READY, path], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def impatient(postgres, script, algorithm):
    """A database that ends idle transactions, with its index built and the kernels compiled."""
    url = postgres.create(script)
    with cnsearch.connect(postgres.create(ISLANDS)) as other:
        other.search("amber birch", algorithm=algorithm)
    with cnsearch.connect(url) as database:
        database.refresh()
    [(name,)] = execute(url, "SELECT current_database()")
    execute(url, f"ALTER DATABASE {name} SET idle_in_transaction_session_timeout = '3s'")
    return url


@pytest.mark.parametrize(
    ("algorithm", "module", "function"),
    [
        ("gtf", build, "_adjacency"),
        ("blinks", blinks, "build_blocks"),
        ("banks", relevance, "page_rank"),
    ],
)
@pytest.mark.slow
def test_a_long_build_keeps_its_transaction(postgres, monkeypatch, algorithm, module, function):
    url, work = impatient(postgres, ISLANDS, algorithm), getattr(module, function)
    monkeypatch.setattr(module, function, lambda *arguments: time.sleep(3.5) or work(*arguments))
    with cnsearch.connect(url) as database:
        results = database.search("amber birch", algorithm=algorithm)
    assert results.complete and len(results) > 0


@pytest.mark.slow
def test_a_long_search_of_the_graph_keeps_its_transaction(postgres):
    url = impatient(postgres, tangle(12), "gtf")
    with cnsearch.connect(url) as database:
        results = database.search(
            "amber birch", algorithm="gtf", k=None, max_size=None, timeout=3.6
        )
    assert not results.complete and "time limit" in results.warnings[0]
