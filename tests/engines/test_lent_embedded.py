"""A lent DuckDB or sqlite3 connection loses nothing to a search that fails or is cut short."""

from contextlib import closing, suppress

import pytest

import cnsearch
from cnsearch.engines.base import Statement
from cnsearch.engines.sources import open_engine
from cnsearch.errors import LimitReached
from cnsearch.runtime.deadline import Deadline
from tests.support.embedded import LIBRARY, filled

PENDING = "BEGIN; INSERT INTO book VALUES (2, 'Pan')"
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"


def committed(duck):
    return duck.commit().execute("SELECT count(*) FROM book").fetchall()[0][0]


@pytest.mark.parametrize(
    "definition",
    [
        "VIEW bad AS SELECT id, CAST(title AS INT) AS n FROM book",
        "VIEW bad AS SELECT id, title FROM book WHERE title = id",
        "VIEW bad AS SELECT id * 2000000000 AS id, title FROM book",
        "VIEW bad AS SELECT id, (SELECT title FROM book) AS title FROM book",
        "VIEW bad AS SELECT id, title FROM book, range(2) WHERE error('no')",
        "TABLE bad (id INT, a TEXT, n AS (a::INT)); INSERT INTO bad VALUES (1, '1');"
        "UPDATE bad SET a = 'Pan'",
    ],
)
@pytest.mark.parametrize("index", [None, False])
def test_what_could_abort_a_duckdb_transaction_is_refused(definition, index):
    duck = filled("duckdb", script=f"{LIBRARY} CREATE {definition}; {PENDING}")
    with (
        pytest.raises(cnsearch.Error) as raised,
        cnsearch.connect(duck, config={"include_views": True}, index=index) as database,
    ):
        database.search("pan")
    assert committed(duck) == 2
    assert "table bad inside your transaction" in str(raised.value)


def test_safe_views_and_generated_columns_show_uncommitted_rows():
    duck = filled(
        "duckdb",
        script=f"""{LIBRARY} CREATE TABLE loan (id BIGINT, days INT, hours AS (days * 24));
        CREATE VIEW lent AS SELECT id, upper(title) || ' lent' AS label
        FROM book JOIN loan USING (id) WHERE days > 0;
        CREATE VIEW bad AS SELECT title::INT FROM book;
        {PENDING}; INSERT INTO loan VALUES (2, 10)""",
    )
    with cnsearch.connect(duck, config={"include_views": ["lent"]}) as database:
        assert database.search("label:pan") and database.search("240")
    assert committed(duck) == 2


def test_a_statement_that_does_not_bind_leaves_the_transaction_and_its_policy():
    duck = filled("duckdb", script=LIBRARY + PENDING)
    settings = duck.execute("FROM duckdb_settings()").fetchall()
    with pytest.raises(cnsearch.Error, match="nothing"), open_engine(duck).session(Deadline()) as s:
        s.fetch(Statement("SELECT nothing FROM book"))
    assert duck.execute("FROM duckdb_settings()").fetchall() == settings
    assert committed(duck) == 2


def test_a_locked_configuration_does_not_cost_the_transaction():
    locked = "SET TimeZone = 'Asia/Tokyo'; SET lock_configuration = true;"
    duck = filled("duckdb", script=LIBRARY + locked + PENDING)
    with pytest.raises(cnsearch.Error, match="locked"):
        cnsearch.connect(duck)
    assert committed(duck) == 2


def test_an_abort_that_nothing_foresaw_is_reported_even_if_its_error_was_passed_over():
    duck = filled("duckdb", script=LIBRARY + PENDING)
    with (
        pytest.raises(cnsearch.Error, match="aborted your transaction"),
        open_engine(duck).session(Deadline()) as session,
        suppress(cnsearch.Error),
    ):
        session.fetch(Statement("SELECT error('out of memory')"))


def test_a_long_result_in_a_duckdb_transaction_is_left_at_the_deadline():
    duck = filled("duckdb", script=LIBRARY + PENDING)
    with pytest.raises(LimitReached), open_engine(duck).session(Deadline(0.2)) as session:
        session.fetch(Statement("SELECT range FROM range(20000000)"))
    assert committed(duck) == 2


@pytest.mark.parametrize(
    "reading",
    ["SELECT id FROM book", "INSERT INTO book VALUES (5, ''), (6, ''), (7, '') RETURNING id"],
)
def test_a_time_out_spares_an_open_sqlite_cursor(reading, tmp_path):
    script = f"{LIBRARY} INSERT INTO book VALUES (2, 'Pan'), (3, 'Rosa')"
    with closing(filled("sqlite", tmp_path / "data", script)) as lite:
        engine = open_engine(lite)
        cursor = lite.execute(reading)
        cursor.fetchone()
        with engine.session(Deadline(0.1)) as session:
            with pytest.raises(LimitReached):
                session.fetch(Statement(ENDLESS))
            session.resume()
            session.deadline.allow(30)
            assert session.fetch(Statement("SELECT 1")) == [(1,)]
        assert not lite.in_transaction and len(cursor.fetchall()) == 2
        lite.execute("INSERT INTO book VALUES (4, 'Victoria')")
        rows = lite.execute("SELECT * FROM book").fetchall()
    with closing(filled("sqlite", tmp_path / "data", "")) as again:
        assert again.execute("SELECT * FROM book").fetchall() == rows


def test_a_time_out_leaves_a_sqlite_transaction_its_handler_and_its_patience():
    lite, steps = filled("sqlite", script=LIBRARY + PENDING), []
    lite.set_progress_handler(lambda: steps.append(1), 1000)
    with open_engine(lite).session(Deadline(0.1)) as session:
        next(session.stream(Statement(ENDLESS.replace("max(i)", "'a'"))))
        with pytest.raises(LimitReached):
            session.fetch(Statement(ENDLESS))
        session.resume()
        session.deadline.allow(30)
        assert session.fetch(Statement("SELECT count(*) FROM book")) == [(2,)]
    steps.clear()
    lite.execute(ENDLESS.replace("FROM n)", "FROM n LIMIT 999)"))
    assert steps and lite.in_transaction
    assert lite.execute("PRAGMA busy_timeout").fetchall() == [(5000,)]
