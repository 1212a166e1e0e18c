"""An index that any release wrote is opened by every later one."""

import shutil

import pytest

import cnsearch
from cnsearch.index.build.table_builder import TableBuilder
from cnsearch.index.store.revisions import REVISIONS
from cnsearch.text import words
from tests.support.kept_index import CURRENT, FOLDER, source
from tests.support.orchard import found

KEPT = sorted(FOLDER.glob("*.index"))


def test_an_index_of_each_format_is_kept():
    assert CURRENT in KEPT, "run `make kept-index`"
    assert {file.name.partition("-")[0] for file in KEPT} == set(REVISIONS)


@pytest.mark.parametrize("kept", KEPT, ids=lambda file: file.stem)
def test_a_kept_index_gives_the_right_answers(kept, tmp_path, monkeypatch):
    if kept.stem.endswith(f"words{words.VERSION}"):  # one with other words is built again
        changed = "the format has changed: add a migration, or raise words.VERSION"
        monkeypatch.setattr(TableBuilder, "build", lambda *_: pytest.fail(changed))
    index = shutil.copy(kept, tmp_path)
    with source() as connection, cnsearch.connect(connection, index=index) as database:
        assert found(database, 'marta "black medlar"') == ["grower:1 tree:Z"]
        assert found(database, "osip 図書 prune") == ["grower:2 note:2"]
        assert [answer.rows[0].key["id"] for answer in database.search("ovrebo")] == [2, 1]
        quinces = {tuple(a.rows[0].key.values()) for a in database.search("quince", k=None)}
        assert quinces == {(chr(65 + n // 20), n % 20) for n in range(300)}
        database.refresh()  # which upgrades it
        assert found(database, "medlar") == ["tree:Z"]
