import sqlite3
from contextlib import closing

import pytest

from tests.support.engines import execute

BILLING = """
CREATE TABLE customer (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE invoice (id INTEGER PRIMARY KEY, customer_id INTEGER REFERENCES customer, status TEXT);
INSERT INTO customer VALUES (1, 'Acme'), (2, 'Globex');
INSERT INTO invoice VALUES (10, 1, 'paid'), (11, 1, 'overdue'), (12, 2, 'overdue');
"""


def write(source, script):
    if not str(source).endswith(".sqlite"):
        return execute(source, script)
    with closing(sqlite3.connect(source)) as connection:
        connection.executescript(f"PRAGMA synchronous = off; {script}")
    return None


def invoices(events):
    """Each event as a sign and the number of its invoice."""
    return [
        f"{'+' if change == 'added' else '-'}{row.key['id']}"
        for change, answer in events
        for row in answer.rows
        if row.table == "invoice"
    ]


@pytest.fixture
def make(request, tmp_path):
    """Makes a database on the engine named, from a script."""

    def make(engine, script=BILLING):
        if engine == "postgres":
            return request.getfixturevalue("postgres").create(script)
        write(path := str(tmp_path / f"data.{engine}"), script)
        return path

    return make
