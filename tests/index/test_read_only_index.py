"""An index, and a SQLite source, that the user may read and not write."""

import os
import shutil
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import cnsearch
from tests.support.embedded import filled

SHELF = """PRAGMA journal_mode = WAL;
CREATE TABLE author (id INT, name TEXT); CREATE TABLE book (id INT, author_id INT, title TEXT);
INSERT INTO author VALUES (1, 'Hamsun'); INSERT INTO book VALUES (1, 1, 'Hunger');
"""
NOBODY = 65534


@pytest.fixture
def folder():
    """With a source, its index, its keys and its graph. pytest's own folders let no one else in."""
    folder = Path(tempfile.mkdtemp())
    filled("sqlite", folder / "data", SHELF).close()
    with cnsearch.connect(folder / "data", index=folder / "words") as database:
        assert database.search("hamsun hunger") and database.search("hunger", algorithm="gtf")
    yield folder
    shutil.rmtree(folder)


@contextmanager
def as_reader(folder, folder_mode=0o555):
    """Root ignores permissions, so it acts as another user meanwhile."""
    for file in folder.iterdir():
        file.chmod(0o444)
    folder.chmod(folder_mode)
    if is_root := os.geteuid() == 0:
        os.seteuid(NOBODY)
    try:
        yield
    finally:
        if is_root:
            os.seteuid(0)
        for each in (folder, *folder.iterdir()):
            each.chmod(0o755)


@pytest.mark.parametrize("folder_mode", [0o555, 0o777], ids=["read-only folder", "read-only files"])
def test_a_complete_index_is_searched_and_nothing_is_left_beside_it(folder, folder_mode):
    before = set(folder.iterdir())
    with (
        as_reader(folder, folder_mode),
        cnsearch.connect(folder / "data", index=folder / "words") as database,
    ):
        for algorithm in ("auto", "gtf"):
            found = database.search("hamsun hunger", algorithm=algorithm)
            assert (len(found), found.warnings) == (1, [])
            assert not any("DENSE_RANK" in sql for sql in found.stats.sent)  # no graph was built
    assert set(folder.iterdir()) == before


def test_a_reader_is_warned_of_a_stale_index_and_follows_its_owner(folder):
    with as_reader(folder):
        reader = cnsearch.connect(folder / "data", index=folder / "words")
    with closing(reader):
        filled("sqlite", folder / "data", "INSERT INTO book VALUES (2, 1, 'Pan')").close()
        with as_reader(folder):
            assert "out of date" in reader.search("hunger").warnings[0]
        with cnsearch.connect(folder / "data", index=folder / "words") as owner:
            owner.refresh()
        with as_reader(folder):
            found = reader.search("hamsun pan")
        assert (len(found), found.warnings) == (1, [])
