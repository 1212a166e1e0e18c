"""A process starts quickly by importing little. `benchmarks/startup.py` has the times."""

import subprocess
import sys

SCRIPT = """
import atexit, sys
from cnsearch.cli.app import main
atexit.register(lambda: print(*sys.modules))
main()
"""
NEVER = {"alembic", "fastapi", "matplotlib", "numba", "pandas", "pyarrow", "pyspark", "rich"}
NEVER |= {"pydantic", "sqlalchemy"}
NEVER |= {"cnsearch.compare", "cnsearch.graph", "cnsearch.watch", "cnsearch.web"}
NEVER |= {"cnsearch.drawing", "cnsearch.algorithms.relational.naive"}
DRIVERS = {"duckdb": "duckdb", "postgres": "psycopg"}


def imported(*arguments):
    command = [sys.executable, "-c", SCRIPT, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


def test_help_imports_no_library_but_its_parser():
    modules = imported("--help")
    assert "typer" in modules
    assert not modules & {*NEVER, *DRIVERS.values(), "numpy", "sqlglot"}


def test_a_search_with_a_current_index_imports_only_its_own_engine(cli, shop_source, engine):
    assert cli("index", shop_source)[0] == 0
    modules = imported("search", shop_source, "lighthouse lisbon")
    assert modules & set(DRIVERS.values()) == {DRIVERS[each] for each in DRIVERS if each == engine}
    unused = {*NEVER, "rapidfuzz"}
    assert sorted(modules & unused) == []
