"""Bad input gets one line that names the cause, and status 2. No file is made or changed."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.engines import execute
from tests.support.orchard import ORCHARD

PASSWORD = "s3cret-otter"
COMMANDS = [["search", "quince"], ["networks", "quince"], ["schema"], ["index"]]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "files"
    (folder / "empty").mkdir(parents=True)
    monkeypatch.chdir(folder)
    execute(folder / "good.duckdb", ORCHARD)
    with closing(sqlite3.connect("good.sqlite")) as connection:
        connection.executescript(ORCHARD)
    (folder / "cut.duckdb").write_bytes((folder / "good.duckdb").read_bytes()[:5000])
    (folder / "cut.sqlite").write_bytes((folder / "good.sqlite").read_bytes()[:200])
    texts = {
        "letter.db": "Dear Sir",
        "letter.parquet": "Dear Sir",
        "nothing.db": "",
        "broken.toml": "language = english",
        "setting.toml": "exclude_table = []",
        "table.toml": "[tables.tre]",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return folder


def assert_refused(cli, source, options, cause):
    for name, *query in COMMANDS:
        status, out, err = cli(name, source, *query, *options)
        assert (status, out, err.count("\n")) == (2, "", 1), (name, source, options, err)
        assert cause in err and PASSWORD not in err, (name, source, options)


def test_every_command_names_the_cause(cli, folder):
    before = {file: file.is_file() and file.read_bytes() for file in folder.rglob("*")}
    for source, *options, cause in [
        (f"postgresql://ann:{PASSWORD}@/shop?host={folder}/empty", "the server is running"),
        (f"host={folder}/empty user=ann password={PASSWORD}", "the server is running"),
        ("god.duckdb", "no file god.duckdb"),
        ("sqlite:///god.sqlite", "no file god.sqlite"),
        ("duckdb:///empty/new.duckdb", "no file"),
        ("empty", "no Parquet or CSV files"),
        ("letter.db", "is not a DuckDB or SQLite database"),
        ("nothing.db", "is not a DuckDB or SQLite database"),
        ("letter.parquet", "Cannot read"),
        ("cut.duckdb", "Cannot open"),
        ("cut.sqlite", "malformed"),
        ("good.sqlite", "--config", "none.toml", "Cannot read the configuration"),
        ("good.sqlite", "--config", "broken.toml", "line 1"),
        ("good.sqlite", "--config", "setting.toml", "Did you mean 'exclude_tables'"),
        ("good.sqlite", "--config", "table.toml", "Did you mean 'tree'"),
        ("good.sqlite", "--index", "good.sqlite", "not a cnsearch index"),
        ("good.sqlite", "--index", "nowhere/words.index", "no folder"),
    ]:
        assert_refused(cli, source, options, cause)
    assert {file: file.is_file() and file.read_bytes() for file in folder.rglob("*")} == before


def test_a_locked_sqlite_file_is_named(cli, folder, tune):
    tune(longest_wait=0)
    with closing(sqlite3.connect("good.sqlite", isolation_level=None)) as writer:
        writer.execute("begin exclusive")
        assert_refused(cli, "good.sqlite", [], "locked")
