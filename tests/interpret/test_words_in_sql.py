"""An engine knows no stems, accents or markup, and yet the SQL must find the right rows."""

import pytest

import cnsearch
from tests.support.engines import execute

AWKWARD = [
    ("Café au lait", True),
    ("CAFÉS", True),
    ("the_cafe_menu", True),
    ("myCafeApp", True),
    ("caf&eacute; <b>noir</b>", True),
    ("it's a cafe, 100%", True),
    ('<p class="cafe">tea</p>', False),
    ("cafeteria", False),
    ("décafe", False),
    (None, False),
]


def script(plain):
    cells = [*AWKWARD, *((f"cafe number {n}", True) for n in range(plain))]
    cells += [(f"tea number {n}", False) for n in range(20)]
    rows = ", ".join(
        f"({at}, {'NULL' if text is None else quoted(text)})" for at, (text, _) in enumerate(cells)
    )
    wanted = [at for at, (_, holds) in enumerate(cells) if holds]
    create = "CREATE TABLE post (id INTEGER PRIMARY KEY, body TEXT)"
    return f"{create}; INSERT INTO post VALUES {rows}", wanted, len(cells)


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


@pytest.mark.parametrize("large_input", [10**9, 5])
def test_a_frequent_word_gives_short_and_exact_sql(create, tune, large_input):
    tune(large_input=large_input, sampled_rows=10)
    text, wanted, size = script(600)
    source = create(text)
    with cnsearch.connect(source) as database:
        found, rest = (
            database.find("post", q, limit=None, order_by="id") for q in ("cafe", "-cafe")
        )
    assert [row.key["id"] for row in found] == wanted
    assert [row.key["id"] for row in rest] == sorted(set(range(size)) - set(wanted))
    assert len(found.sql) < 900
    assert [row[0] for row in execute(source, found.sql, read_only=True)] == wanted


def test_a_miss_and_a_stray_do_not_cancel_out(connect, tune):
    tune(large_input=5, sampled_rows=3)
    rows = [f"({n}, 'cafe number {n}')" for n in range(30)]
    rows += ["(30, 'café')", "(31, '<p class=\"cafe\">tea</p>')"]
    create = "CREATE TABLE post (id INTEGER PRIMARY KEY, body TEXT)"
    database = connect(f"{create}; INSERT INTO post VALUES {', '.join(rows)}")
    found = database.find("post", "cafe", limit=None)
    assert sorted(row.key["id"] for row in found) == list(range(31))


def test_what_is_remembered_of_a_column_goes_when_it_changes(tmp_path, tune):
    tune(large_input=3)
    source, rows = tmp_path / "jobs.sqlite", ", ".join(f"({n}, 'open')" for n in range(9))
    execute(
        source,
        f"CREATE TABLE task (id INTEGER PRIMARY KEY, state TEXT); INSERT INTO task VALUES {rows}",
    )
    with cnsearch.connect(source) as database:
        assert database.find("task", "open").total == 9
        execute(source, "INSERT INTO task VALUES (9, 'OPEN')")
        assert database.find("task", "open").total == 10
