"""Words that only ask are left out and named. Words that say what is wanted never are."""

import pytest

import cnsearch
from tests.support.engines import execute

LIBRARY = """
create table author(id int primary key, name text, town text);
create table book(id int primary key, author int references author, title text, state text);
create table memo(id int primary key, body text);
insert into author values (1, 'Ines Oduya', 'Vale'), (2, 'Tove Marsh', 'Rear Cross');
insert into book values (1, 1, 'Salt Atlas', 'stocked'), (2, 2, 'Find the Marsh', 'withdrawn'),
    (3, 2, 'Alter Ego', 'stocked'), (4, 1, 'Packing List', 'stocked');
insert into memo values (1, 'who wrote this, and published it? cancelled place of ten');
"""


@pytest.fixture(
    scope="module",
    params=[True, pytest.param(False, marks=pytest.mark.slow)],
    ids=["index", "scan"],
)
def library(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    execute(folder / "data.sqlite", LIBRARY)
    index = request.param and folder / "index"
    with cnsearch.connect(folder / "data.sqlite", index=index) as database:
        yield database


def first(results):
    return sorted(f"{row.table}:{row.key['id']}" for row in results[0].rows)


@pytest.mark.parametrize(
    ("question", "rows", "warning"),
    [
        ("show atlas", "book:1", "Nothing matches 'show', so it was left out."),
        ("which atlas", "book:1", "Nothing matches 'which', so it was left out."),
        ("could you please get atlas", "book:1", "'could', 'please' and 'get', so they were"),
        ("List the books of Oduya", "author:1 book:1", "begins with the request 'list'"),
        ("Who wrote Salt Atlas?", "book:1", "No answer holds 'wrote', so it was left out."),
        ("Has Oduya published an atlas?", "author:1 book:1", "No answer holds 'published'"),
        ("atlas written by oduya", "author:1 book:1", "Nothing matches 'written'"),
        ("Did Ego take place in Rear Cross?", "author:2 book:3", "'take' and 'place'"),
    ],
)
def test_a_filler_or_a_verb_is_left_out_and_named(library, question, rows, warning):
    results = library.search(question)
    assert first(results) == rows.split()
    [said] = results.warnings
    assert warning in said and said.code == "ignored"
    assert "ignored" not in [each.code for each in library.search(question, correct=False).warnings]


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("find the marsh", "book:2"),
        ("oduya list", "author:1 book:4"),
        ("Who stocked Ego?", "book:3"),
    ],
)
def test_one_that_an_answer_holds_stays(library, query, rows):
    results = library.search(query)
    assert first(results) == rows.split() and not results.warnings


@pytest.mark.parametrize(
    "query",
    [
        "show",
        'atlas "show"',
        "Which books have a zebra?",
        "Which books are cancelled?",
        "Show the cancelled books",
        "Which books did Alfred write?",
        "which books did mohamed write",
        "published atlas",
        "books without atlas",
    ],
)
def test_what_is_asked_for_is_never_left_out(library, query):
    assert not library.search(query)


@pytest.mark.parametrize("word", ["male", "year", "after", "salty", "often"])
def test_ordinary_english_is_not_corrected(library, word):
    results = library.search(word)
    assert not results and [warning.code for warning in results.warnings] == ["no-match"]
