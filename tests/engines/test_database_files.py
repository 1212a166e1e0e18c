"""A database file keeps its locks, gets nothing beside it, and is followed when it is replaced."""

import sqlite3
import subprocess
import sys
import uuid
from contextlib import closing, suppress

import duckdb
import pytest

import cnsearch
from tests.support.embedded import DRIVERS, LIBRARY, filled, is_locked

ROLES = {
    "source": ("data", lambda path, _: cnsearch.connect(path)),
    "source named as a table": ("data.csv", lambda path, _: cnsearch.connect(path)),
    "in a folder": ("data.csv", lambda path, _: cnsearch.connect(path.parent)),
    "named as JSON": ("data.json", lambda path, _: cnsearch.connect(path.parent)),
    "named as a workbook": ("data.xlsx", lambda path, _: cnsearch.connect(path.parent)),
    "config": ("data", lambda path, other: cnsearch.connect(other, config=path)),
    "topics": ("data", lambda path, other: cnsearch.connect(other).compare(path)),
    "index": ("data", lambda path, other: cnsearch.connect(other, index=path)),
    "keys": ("a.keys", lambda path, other: cnsearch.connect(other, index=path.with_suffix(""))),
    "graph": ("a.graph", lambda path, other: cnsearch.connect(other, index=path.with_suffix(""))),
}


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("driver", DRIVERS)
def test_the_programs_own_write_lock_is_kept(driver, role, tmp_path):
    name, connect = ROLES[role]
    (tmp_path / "held").mkdir()
    filled(driver, tmp_path / "made").close()
    path = (tmp_path / "made").rename(tmp_path / "held" / name)
    (other := tmp_path / "book.csv").write_text("id,title\n1,Hunger\n")
    address = f"duckdb:{path}" if driver == "duckdb" else path  # or DuckDB goes by the suffix
    with closing(filled(driver, address, "BEGIN; INSERT INTO book VALUES (2, 'Pan')")):
        assert is_locked(path)
        with suppress(cnsearch.Error), connect(path, other) as database:
            database.search("hunger", algorithm="gtf" if role == "graph" else "auto")
        assert is_locked(path)


@pytest.mark.parametrize("way", ["connect read-only", "attach", "attach read-only"])
def test_other_ways_of_holding_a_duckdb_file_keep_their_lock(way, tmp_path):
    filled("duckdb", path := tmp_path / "data.duckdb").close()
    if way == "connect read-only":
        held = duckdb.connect(path, read_only=True)
    else:
        held = duckdb.connect().execute(f"ATTACH '{path}' {'(READ_ONLY)' * ('only' in way)}")
    with closing(held):
        if way == "attach":
            with pytest.raises(cnsearch.Error, match="open for writing"):
                cnsearch.connect(path)
        else:
            with cnsearch.connect(path) as database:
                assert database.search("hunger")
        assert is_locked(path)


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_file_that_is_merely_open_is_searched_and_let_go(driver, tmp_path):
    filled(driver, path := tmp_path / "upload").close()
    with path.open("r+b") as upload:
        with cnsearch.connect(path) as database:
            assert database.search("hunger")
        assert upload.tell() == 0 and not is_locked(path)


@pytest.mark.parametrize("other", ["none", "database", "connection"])
@pytest.mark.parametrize("driver", DRIVERS)
def test_a_replaced_file_is_searched_at_once(driver, other, tmp_path, request):
    filled(driver, path := tmp_path / "data").close()
    if other == "database":
        request.addfinalizer(cnsearch.connect(path).close)
    elif other == "connection":
        held = duckdb.connect(path, read_only=True) if driver == "duckdb" else sqlite3.connect(path)
        request.addfinalizer(held.close)
    with cnsearch.connect(path) as database:
        assert database.search("hunger")
        for title in ("Victoria", "Mysteries"):
            filled(driver, tmp_path / "new", LIBRARY.replace("Hunger", title)).close()
            (tmp_path / "new").replace(path)
            assert database.search(title) and not database.search("hunger")
            with cnsearch.connect(path) as second:
                assert second.search(title)


def test_nothing_is_left_beside_a_sqlite_file_in_wal_mode(tmp_path):
    filled("sqlite", path := tmp_path / "data", f"PRAGMA journal_mode = WAL; {LIBRARY}").close()
    before = path.read_bytes(), path.stat().st_mtime_ns
    with cnsearch.connect(path) as database:
        assert database.search("hunger")
        assert list(tmp_path.glob("data*")) == [path]
    assert (path.read_bytes(), path.stat().st_mtime_ns) == before


def test_the_log_of_a_crashed_writer_is_read_and_left_alone(tmp_path):
    script = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.executescript(sys.argv[2])"
    )
    wal = f"PRAGMA journal_mode = WAL; {LIBRARY}"
    subprocess.run([sys.executable, "-c", f"{script}; os._exit(0)", tmp_path / "data", wal])
    files = tmp_path / "data", tmp_path / "data-wal"
    before = [file.read_bytes() for file in files]
    with cnsearch.connect(files[0]) as database:
        assert database.search("hunger")
    assert [file.read_bytes() for file in files] == before


@pytest.mark.parametrize(
    ("declared", "references", "texts"),
    [
        ("UUID", "REFERENCES tree", 0),
        ("UUID", "", 0),
        ("UUID", "REFERENCES tree", 1001),
        ("GUID", "REFERENCES tree", 1),
        ("CHAR(16)", "REFERENCES tree", 0),
    ],
)
def test_sqlite_keys_that_hold_bytes_join_whatever_their_type(
    declared, references, texts, tmp_path
):
    script = f"""CREATE TABLE tree (id {declared} PRIMARY KEY, name TEXT);
        CREATE TABLE bird (id INTEGER PRIMARY KEY, tree_id {declared} {references}, name TEXT)"""
    keys = [uuid.uuid5(uuid.NAMESPACE_DNS, str(number)).bytes for number in range(3)]
    with closing(filled("sqlite", path := tmp_path / "data", script)) as owner:
        owner.execute("BEGIN")
        owner.executemany("INSERT INTO tree VALUES (?, 'elm')", [(f"k{n}",) for n in range(texts)])
        owner.executemany("INSERT INTO tree VALUES (?, 'oak')", [(key,) for key in keys])
        owner.executescript("INSERT INTO bird SELECT NULL, id, 'wren' FROM tree")
        with cnsearch.connect(path) as database:
            answers = database.search("oak wren")
            assert len(database.search("elm wren", k=1)) == bool(texts)
        assert {r.key["id"] for a in answers for r in a.rows if r.table == "tree"} == set(keys)
        assert [len(owner.execute(answer.sql).fetchall()) for answer in answers] == [1] * 3
