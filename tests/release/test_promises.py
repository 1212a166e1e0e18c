"""Programs written against a release keep working, and what they stored opens whole."""

import json
import logging
import pickle
import shutil
from importlib import import_module

import pytest

import cnsearch
from cnsearch.schema.inference.guess import load
from tests.release import pin

RELEASES = sorted(file.parent for file in pin.FOLDER.glob("*/interface.txt"))

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.fixture
def database(release, tmp_path):
    for file in release.glob("kept.index.*"):
        shutil.copy(file, tmp_path)
    settings = {"config": release / "config.toml", "index": tmp_path / "kept.index"}
    with pin.source() as connection, cnsearch.connect(connection, **settings) as database:
        yield database


def expected(release):
    return json.loads((release / "results.json").read_text())


def test_every_name_argument_flag_and_route_is_still_there(release, database):
    offered = (release / "interface.txt").read_text().splitlines()
    assert set(offered) - set(pin.interface(database)) == set()


def test_the_configuration_gives_the_same_answers(release, database):
    for name, results in pin.search_all(database).items():
        assert pin.shown(results) | {"stats": None} == expected(release)[name] | {"stats": None}


def test_the_graph_is_used_as_it_is(release, database, tmp_path):
    assert database.search("marta medlar", algorithm="gtf")
    name = "kept.index.graph"
    assert (tmp_path / name).read_bytes() == (release / name).read_bytes()


def test_the_keys_file_is_read_and_keeps_its_keys(release, database, tmp_path):
    """It is written again, since it has hidden columns and does not say what refers to them."""
    old, new = (load(folder / "kept.index.keys").inferred for folder in (release, tmp_path))
    assert old.keys and old.references
    assert (new.keys, new.references) == (old.keys, old.references)


@pytest.mark.parametrize("copies", [0, 1])
def test_pickled_results_open_whole_and_can_be_pickled_again(release, copies):
    searches = pickle.loads((release / "results.pickle").read_bytes())
    for _ in range(copies):
        searches = pickle.loads(pickle.dumps(searches))
    assert {name: pin.shown(results) for name, results in searches.items()} == expected(release)
    assert all(isinstance(results, cnsearch.Results) for results in searches.values())
    assert "<mark>" in searches["plain"]._repr_html_() and len(searches["plain"].to_pandas())


def test_the_inner_names_that_the_docs_gave(release, database, caplog):
    assert import_module("cnsearch.ranking.fit").Signals()
    assert import_module("cnsearch.cli.demo").demo_file().exists()
    with caplog.at_level(logging.WARNING, "cnsearch.watch"):
        database.watch("zzzzzz")
    assert [record.name for record in caplog.records] == ["cnsearch.watch"]
