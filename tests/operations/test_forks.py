"""A server that connects and then forks its workers. Each case runs in a process of its own."""

import sqlite3
import subprocess
import sys
from contextlib import closing

SCRIPT = """
CREATE TABLE fruit (id INTEGER PRIMARY KEY, name TEXT);
INSERT INTO fruit VALUES (1, 'kiwi'), (2, 'mango'), (3, 'plum');
"""

WORKERS = """
import os, signal, sys
import cnsearch

def check(word):
    for _ in range(20):
        assert [answer.rows[0].values["name"] for answer in database.search(word)] == [word]

database = cnsearch.connect(sys.argv[1])
check("kiwi")
for word in ("mango", "plum", None):
    if not os.fork():
        signal.alarm(120)
        if word:
            check(word)
        if word != "plum":
            database.close()
        sys.exit()
check("kiwi")
assert [os.wait()[1] for _ in range(3)] == [0, 0, 0]
check("plum")
"""

LENT = """
import os, sqlite3, sys
import cnsearch

database = cnsearch.connect(sqlite3.connect(sys.argv[1]))
if not os.fork():
    try:
        database.search("kiwi")
    except cnsearch.Error as error:
        print(error, flush=True)
    os._exit(0)
os.wait()
assert database.search("kiwi")
"""


def run(program, source):
    done = subprocess.run(
        [sys.executable, "-c", program, str(source)], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_each_worker_connects_for_itself(create):
    run(WORKERS, create(SCRIPT))


def test_each_worker_loads_a_folder_for_itself(tmp_path):
    (tmp_path / "fruit.csv").write_text("id,name\n1,kiwi\n2,mango\n3,plum\n")
    run(WORKERS, tmp_path / "fruit.csv")


def test_a_lent_connection_stays_with_the_parent(tmp_path):
    with closing(sqlite3.connect(tmp_path / "fruit.db")) as connection:
        connection.executescript(SCRIPT)
    assert "Connect again in this process" in run(LENT, tmp_path / "fruit.db")
