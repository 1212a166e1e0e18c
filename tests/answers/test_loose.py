import json
import pickle

import pytest

import cnsearch
from tests.support.engines import execute
from tests.support.offices import OFFICES

NOTE = "Loosely related, only through a shared net_tenant"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    execute(path := tmp_path_factory.mktemp("loose") / "offices.sqlite", OFFICES)
    return path


@pytest.fixture
def offices(file):
    with cnsearch.connect(file, index=False) as database:
        yield database


def marks(results):
    return {" ".join(row.values.get("name", "-") for row in a.rows): a.is_loose for a in results}


@pytest.mark.parametrize("algorithm", ["auto", "naive"])
def test_rows_that_only_share_a_tenant_are_loose_beside_a_closer_answer(connect, algorithm):
    assert marks(connect(OFFICES).search("bergen router", max_size=3, algorithm=algorithm)) == {
        "Bergen blue router": False,
        "Bergen Paperco blue router": True,
        "Bergen Paperco green router": True,
    }


def test_with_no_closer_answer_none_is_loose(offices):
    assert marks(offices.search("bergen printer", max_size=3)) == {
        "Bergen Paperco grey printer": False
    }


def test_a_hub_that_the_query_names_is_closer_than_one_that_it_does_not(offices):
    found = marks(offices.search("tromso printer green", max_size=4))
    assert found.pop("grey printer Tromso green router") is False
    assert found and all(found.values())


def test_a_link_to_a_row_does_not_make_that_row_a_hub(offices):
    assert list(marks(offices.search("ingrid router")).values()) == [False, True, True]


def test_sharing_a_site_is_closer_than_sharing_a_tenant(offices):
    assert marks(offices.search("green printer", max_size=3)) == {
        "green router Tromso grey printer": False,
        "green router Paperco grey printer": True,
    }


def test_an_answer_with_fewer_words_is_not_a_closer_one(offices):
    found = marks(offices.search("bergen printer", max_size=3, match="any"))
    assert {"Bergen", "Bergen Paperco grey printer"} <= found.keys() and not any(found.values())


def test_the_few_links_of_a_row_make_no_hub(bibliography):
    found = bibliography.search("michelle xml", k=None)
    assert len(found) == 7 and not any(answer.is_loose for answer in found)


def test_a_copy_and_a_notebook_keep_the_mark(offices):
    found = offices.search("bergen router", max_size=3)
    copy = pickle.loads(pickle.dumps(found))
    assert [answer.is_loose for answer in copy] == [False, True, True]
    assert copy._repr_html_() == found._repr_html_() and copy._repr_html_().count(NOTE) == 2


def test_the_command_line_sets_them_apart(cli, file):
    search = "search", file, "bergen router", "--max-size", 3
    close, loose = cli(*search)[1].split(f"\n\n{NOTE}:\n")
    assert close.startswith("1. ") and "Paperco" not in close and loose.startswith("2. ")
    answers = json.loads(cli(*search, "--format", "json")[1])["answers"]
    assert [answer["is_loose"] for answer in answers] == [False, True, True]
    assert "Loosely" not in cli("search", file, "bergen printer", "--max-size", 3)[1]


def test_a_best_answer_that_only_shares_a_tenant_is_warned_of(offices):
    assert [warning.code for warning in offices.search("bergen printer").warnings] == [
        "only-shared"
    ]
    assert not offices.search("bergen router").warnings
