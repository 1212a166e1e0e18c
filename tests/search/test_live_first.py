"""Answers with a soft-deleted row come after the live ones, whatever k is."""

import pytest

DELETED = ", ".join(f"({n}, 'Birch Bakery', '2023-04-01 09:00:00', 1)" for n in range(1, 31))
CLIENTS = f"""
CREATE TABLE town (id INTEGER PRIMARY KEY, name TEXT, is_deleted BOOLEAN);
CREATE TABLE client (id INTEGER PRIMARY KEY, name TEXT, deleted_at TIMESTAMP,
    town_id INTEGER REFERENCES town (id));
INSERT INTO town VALUES (1, 'Leeds', false), (2, 'York', true), (3, 'York', false);
INSERT INTO client VALUES {DELETED}, (31, 'Birch Bakery', NULL, 1),
    (32, 'The old birch and elm bakery', NULL, 2), (33, 'Elm', NULL, 3);
"""


def ids(results, table="client"):
    return [row.key["id"] for answer in results for row in answer.rows if row.table == table]


@pytest.mark.parametrize(
    "index", [{}, pytest.param({"index": False}, marks=pytest.mark.slow)], ids=["index", "scan"]
)
def test_the_top_k_is_the_head_of_the_full_list_with_the_live_rows_first(connect, index):
    database = connect(CLIENTS, **index)
    for query, live in {"birch bakery": [31, 32], "leeds clients": [31], "york elm": [33]}.items():
        every = database.search(query, k=None, max_size=2)
        assert ids(every)[: len(live)] == live, query
        assert [a.score for a in every] == sorted((a.score for a in every), reverse=True)
        for k, algorithm in [(1, "auto"), (3, "auto"), (2, "sparse")]:
            results = database.search(query, k=k, max_size=2, algorithm=algorithm)
            assert ids(results) == ids(every)[:k] and results.complete and not results.warnings
    last = database.search("birch bakery")[-1]
    assert "deleted_at: 2023-04-01" in str(last)
    assert sum(part.score for part in last.explain()) == pytest.approx(last.score)
    assert ids(database.search("deleted birch bakery", k=1)) == [1]


def test_a_search_that_stops_looking_for_live_rows_says_so(connect, tune):
    tune(max_deleted_answers=5)
    results = connect(CLIENTS).search("birch bakery", k=2)
    assert ids(results) == [1, 2]
    assert [warning.code for warning in results.warnings] == ["mostly-deleted"]


def test_a_limit_in_a_later_run_keeps_the_answers_so_far(connect, tune):
    tune(max_answers=10)
    results = connect(CLIENTS).search("birch bakery", k=2)
    assert ids(results) == [1, 2] and not results.complete
    assert [warning.code for warning in results.warnings] == ["limit-reached"]


def test_the_configuration_names_the_column_or_says_that_there_is_none(connect):
    script = f"{CLIENTS} ALTER TABLE town ADD gone TEXT; UPDATE town SET gone = 'Y' WHERE id = 3;"
    tables = {"client": {"soft_delete": False}, "town": {"soft_delete": "gone"}}
    database = connect(script, config={"tables": tables})
    assert ids(database.search("birch bakery", k=1)) == [1]
    assert ids(database.search("york"), "town") == [2, 3]
