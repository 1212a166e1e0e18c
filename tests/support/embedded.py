"""One small library in DuckDB or SQLite, and other processes that use its file."""

import sqlite3
import subprocess
import sys
from contextlib import contextmanager

import duckdb

LIBRARY = """
CREATE TABLE book (id INT PRIMARY KEY, title TEXT); INSERT INTO book VALUES (1, 'Hunger');
"""
DRIVERS = ["duckdb", "sqlite"]

_IS_LOCKED = """
import fcntl, sys
try:
    fcntl.lockf(open(sys.argv[1], "r+b"), fcntl.LOCK_EX | fcntl.LOCK_NB)
except OSError:
    print("locked")
"""
_HOLD_LOCK = {
    "duckdb": "import duckdb, sys; held = duckdb.connect(sys.argv[1])",
    "sqlite": "import sqlite3, sys; held = sqlite3.connect(sys.argv[1]).execute('BEGIN EXCLUSIVE')",
}


def filled(driver, path=":memory:", script=LIBRARY):
    """A connection that commits each statement by itself."""
    if driver == "duckdb":
        return duckdb.connect(path).execute(script)
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    connection.executescript(script)
    return connection


def is_locked(path):
    """As another process sees it, since a process never conflicts with its own locks."""
    command = [sys.executable, "-S", "-c", _IS_LOCKED, path]
    return bool(subprocess.run(command, capture_output=True, check=True).stdout)


@contextmanager
def written_by_another_process(driver, path):
    command = [sys.executable, "-c", f"{_HOLD_LOCK[driver]}; print(flush=True); sys.stdin.read()"]
    with subprocess.Popen([*command, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.readline()
        yield
