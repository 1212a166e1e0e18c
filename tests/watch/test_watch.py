import signal
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import psycopg
import pytest

import cnsearch
from cnsearch.watch import window
from cnsearch.watch.evaluators.kdynamic import KDynamic
from tests.support.brute_force import row_sets
from tests.support.engines import execute
from tests.support.postgres_server import wait_until
from tests.watch.conftest import BILLING, invoices, write


@pytest.fixture
def source(make):
    return make("sqlite")


@pytest.fixture
def billing(source):
    with cnsearch.connect(source, index=False) as database:
        yield database


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(window, "monotonic", lambda: now[0])
    return now


def overdue(number, customer=1):
    return "insert", "invoice", {"id": number, "customer_id": customer, "status": "overdue"}


def test_a_word_that_nothing_has_yet_is_waited_for_and_not_corrected(billing, source):
    watch = billing.watch("acme overdo")
    assert watch.poll() == []
    assert "Nothing matches 'overdo'" in watch.warnings[0]
    write(source, "INSERT INTO invoice VALUES (13, 1, 'overdo')")
    assert invoices(watch.poll()) == ["+13"]


def test_an_answer_that_stays_is_not_reported_again_but_has_its_new_values(billing, source):
    watch = billing.watch("acme overdue")
    [(_, first)] = watch.poll()
    write(source, "UPDATE invoice SET status = 'long overdue' WHERE id = 11")
    assert watch.poll() == []
    assert watch.answers[0].rows[1].values["status"] == "long overdue"
    write(source, "DELETE FROM invoice")
    assert watch.poll() == [("removed", first)]


def test_stop_words_that_are_a_name_are_read_as_a_search_reads_them(billing, source):
    write(source, "UPDATE customer SET name = 'The Who' WHERE id = 2")
    assert invoices(billing.watch("the who overdue").poll()) == ["+12"]
    assert invoices(billing.watch("the who paid").poll()) == ["+10"]


@pytest.mark.parametrize("name", ["sqlite", "duckdb", "postgres"])
def test_a_schema_change_restarts_with_a_warning_and_repeats_nothing(make, name):
    source = make(name)
    with cnsearch.connect(source, index=False) as database:
        watch = database.watch("acme overdue")
        write(source, "CREATE INDEX by_status ON invoice (status)")
        assert (invoices(watch.poll()), watch.warnings) == (["+11"], [])
        write(source, "ALTER TABLE invoice ADD COLUMN remark TEXT")
        write(source, "UPDATE invoice SET remark = 'overdue' WHERE id = 10")
        assert invoices(watch.poll()) == ["+10"]
        assert watch.warnings == ["The schema has changed, so the query starts again."]
        write(source, "DROP TABLE invoice")
        assert sorted(invoices(watch.poll())) == ["-10", "-11"]


def test_rows_that_break_an_inferred_key_restart_the_query(make):
    script = "CREATE TABLE note (id INTEGER, body TEXT); INSERT INTO note VALUES (1, 'a'), (2, 'b')"
    with cnsearch.connect(source := make("sqlite", script)) as database:
        watch = database.watch("plum")
        assert database.schema.tables["note"].primary_key == ("id",)
        write(source, "INSERT INTO note VALUES (2, 'plum'), (2, 'plum jam')")
        assert len(watch.poll()) == 2


def test_a_table_that_is_reloaded_in_one_transaction_never_looks_empty(make):
    url = make("postgres")
    waiting = "SELECT pid FROM pg_locks WHERE NOT granted"
    with cnsearch.connect(url, index=False) as database, ThreadPoolExecutor(1) as thread:
        watch = database.watch("acme overdue")
        watch.poll()
        execute(url, "INSERT INTO customer VALUES (3, 'Initech')")
        with psycopg.connect(url) as loader:
            loader.execute("TRUNCATE invoice; INSERT INTO invoice VALUES (11, 1, 'overdue')")
            events = thread.submit(watch.poll)
            wait_until(lambda: execute(url, waiting))
        assert events.result(60) == []


@pytest.mark.parametrize(
    ("name", "parent", "child", "key", "reference"),
    [
        ("sqlite", "TEXT COLLATE NOCASE", "TEXT COLLATE NOCASE", "'Ab'", "'aB'"),
        ("sqlite", "TEXT COLLATE NOCASE", "TEXT", "'AB'", "'ab'"),
        ("sqlite", "TEXT", "TEXT COLLATE NOCASE", "'AB'", "'ab'"),
        ("duckdb", "TEXT COLLATE NOCASE", "TEXT", "'AB'", "'ab'"),
        ("sqlite", "INTEGER", "REAL", "7", "7.0"),
        ("duckdb", "TEXT COLLATE NOCASE.NOACCENT", "TEXT COLLATE NOCASE.NOACCENT", "'Éa'", "'eA'"),
        ("duckdb", "DECIMAL(6, 2)", "INTEGER", "70", "70"),
        ("postgres", "numeric", "numeric", "1.5", "1.500"),
        ("postgres", "char(4)", "char(6)", "'ab'", "'ab '"),
        ("postgres", "size", "size", "'big'", "'big'"),
    ],
)
def test_values_join_as_the_engine_compares_them(make, name, parent, child, key, reference):
    script = "CREATE TYPE size AS ENUM ('big');" * (parent == "size")
    script += f"CREATE TABLE p (k {parent}, a TEXT); CREATE TABLE c (n INT, r {child}, b TEXT);"
    source = make(name, script + f"INSERT INTO p VALUES ({key}, 'plum')")
    keys = [{"columns": ["r"], "references": "p"}]
    tables = {"p": {"primary_key": ["k"]}, "c": {"primary_key": ["n"], "foreign_keys": keys}}
    with cnsearch.connect(source, config={"tables": tables}, index=False) as database:
        watch = database.watch("plum pear")
        write(source, f"INSERT INTO c VALUES (1, {reference}, 'pear'), (2, NULL, 'pear')")
        found = row_sets(answer for _, answer in watch.poll())
        assert found == row_sets(database.search("plum pear")) != []


@pytest.mark.parametrize("changes", [None, 7, "insert"])
def test_only_a_list_of_changes_can_be_fed(make, changes):
    with cnsearch.connect(make("sqlite"), index=False) as database:
        watch = database.watch("acme overdue")
        with pytest.raises(cnsearch.Error, match="Feed a list"):
            watch.feed(changes)


@pytest.mark.parametrize(("name", "binary"), [("duckdb", "BLOB"), ("postgres", "bytea")])
def test_fed_values_name_the_rows_that_were_read(make, name, binary):
    source = make(
        name,
        "CREATE TABLE event (cost DECIMAL(6, 2), share FLOAT8, seen TIMESTAMPTZ, born DATE, "
        f"ok BOOLEAN, raw {binary}, tags TEXT[], body TEXT); INSERT INTO event VALUES "
        "(1.5, 2, '2024-05-01 09:30:00.5+00', '2020-01-02', true, 'a', ARRAY['é', 'b'], 'plum')",
    )
    seen = datetime(2024, 5, 1, 9, 30, 0, 500_000, UTC).astimezone(timezone(timedelta(hours=2)))
    row = {"cost": Decimal("1.5"), "share": 2.0, "seen": seen, "born": date(2020, 1, 2)}
    row |= {"ok": True, "raw": b"a", "tags": ["é", "b"], "body": "plum"}
    with cnsearch.connect(source, index=False, config={"infer_keys": False}) as database:
        watch = database.watch("plum")
        [(_, read)] = watch.feed([])
        assert watch.feed([("delete", "event", row)]) == [("removed", read)]
        [(_, fed)] = watch.feed([("insert", "event", row)])
    assert fed.rows == read.rows
    assert len(execute(source, fed.sql)) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("upsert", "invoice", {"id": 1}), "Unknown operation 'upsert'"),
        (("insert", "invoices", {"id": 1}), "Did you mean 'invoice'"),
        (("insert", "invoice", {"id": 1, "state": ""}), "Did you mean 'status'"),
        (("delete", "invoice", {"status": "paid"}), r"lacks its key \(id\)"),
        (("insert", "invoice", [1, 2]), "each row as a dict"),
        ("insert", "Feed a list"),
    ],
)
def test_a_bad_change_applies_none_of_its_batch(billing, change, message):
    watch = billing.watch("acme overdue")
    with pytest.raises(cnsearch.Error, match=message):
        watch.feed([overdue(13), change])
    assert invoices(watch.feed([overdue(14)])) == ["+11", "+14"]


def test_a_stream_may_have_what_is_excluded_and_a_poll_overrules_it(source):
    config = {
        "exclude_tables": ["customer"],
        "tables": {"invoice": {"exclude_columns": ["status"]}},
    }
    with cnsearch.connect(source, config=config, index=False) as database:
        watch = database.watch("13")
        [(_, answer)] = watch.feed([("insert", "customer", {"id": 13}), overdue(13)])
        assert answer.rows[0].values == {"id": 13, "customer_id": 1}
        assert invoices(watch.poll()) == ["-13"]


def test_rows_leave_the_window_and_return_when_written(billing, source, clock):
    watch = billing.watch("acme overdue", window={"invoice": 10})
    clock[0] = 6
    write(source, "INSERT INTO invoice VALUES (13, 1, 'overdue')")
    assert invoices(watch.poll()) == ["+11", "+13"]
    clock[0] = 11
    assert invoices(watch.poll()) == ["-11"]
    write(source, "ALTER TABLE invoice ADD COLUMN remark TEXT")
    assert watch.poll() == watch.poll() == []
    clock[0] = 17
    write(source, "UPDATE invoice SET remark = 'second notice' WHERE id = 11")
    assert invoices(watch.poll()) == ["-13", "+11"]


def test_a_window_keeps_a_fed_stream_within_the_memory_limit(source, clock):
    with cnsearch.connect(source, config={"memory_limit_mb": 1}, index=False) as database:
        bounded = database.watch("acme overdue", window={"invoice": 1})
        unbounded = database.watch("acme overdue")
        batches = [[overdue(n) for n in range(s, s + 50)] for s in range(100, 1100, 50)]
        for batch in batches:
            clock[0] += 2
            bounded.feed(batch)
        assert len(bounded.answers) == 50
        with pytest.raises(cnsearch.Error, match="more than the 1 MB of memory_limit_mb"):
            for batch in batches:
                unbounded.feed(batch)
        with pytest.raises(cnsearch.Error, match="has ended"):
            unbounded.poll()


def test_a_window_for_all_tables_takes_the_first_rows_too(billing, clock):
    watch = billing.watch("acme overdue", window=10)
    clock[0] = 9
    assert invoices(watch.feed([overdue(13)])) == ["+11", "+13"]
    clock[0] = 10
    assert invoices(watch.feed([])) == ["-11", "-13"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"interval": 0}, "interval must be a number of seconds above 0"),
        ({"window": float("nan")}, "window must be a number"),
        ({"window": {"invoices": 1}}, "Did you mean 'invoice'"),
        ({"slot": "news"}, "Only Postgres"),
        ({"max_size": None}, "needs a maximum size"),
    ],
)
def test_bad_settings_are_refused_at_once(billing, settings, message):
    with pytest.raises(cnsearch.Error, match=message):
        billing.watch("acme", **settings)


def test_a_step_that_ctrl_c_cuts_short_loses_nothing(billing, source, monkeypatch):
    watch = billing.watch("acme overdue")
    write(source, "UPDATE invoice SET customer_id = 3 - customer_id")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(KDynamic, "add", lambda *_: signal.raise_signal(signal.SIGINT))
        watch.poll()
    with pytest.raises(cnsearch.Error, match="did not finish"):
        watch.feed([])
    assert invoices(watch.poll()) == ["+11", "-11", "+12"]


def test_iteration_ends_at_close_and_fails_if_a_lent_connection_closes(billing):
    watch = billing.watch("acme overdue", interval=600)
    threading.Timer(0.05, watch.close).start()
    assert invoices(watch) == ["+11"]
    lent = sqlite3.connect(":memory:")
    lent.executescript(BILLING)
    with cnsearch.connect(lent, index=False) as database:
        watch = database.watch("globex paid", interval=0.01)
        lent.close()
        with pytest.raises(cnsearch.Error, match="connection is closed"):
            next(watch)
