"""Standing queries on a Postgres server that has logical decoding and can be restarted."""

from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import psycopg
import pytest

import cnsearch
from tests.support.brute_force import row_sets
from tests.support.engines import execute
from tests.support.postgres_server import wait_until
from tests.support.random_changes import Replay, step
from tests.support.random_database import RandomDatabase
from tests.watch.conftest import BILLING, invoices
from tests.watch.test_against_search import MORE

PLUGINS = ["pgoutput", "test_decoding"]


@pytest.fixture
def with_slot(primary):
    """Makes a database with the slot `news`, or with none if there is no plugin."""

    def with_slot(plugin, script=BILLING, published="ALL TABLES"):
        url = primary.create(f"{script}; CREATE PUBLICATION news FOR {published}")
        if plugin:
            execute(url, f"SELECT pg_create_logical_replication_slot('news', '{plugin}')")
        return url

    yield with_slot
    execute(primary.url(), "SELECT pg_drop_replication_slot(slot_name) FROM pg_replication_slots")


@pytest.mark.parametrize("plugin", [None, *PLUGINS])
def test_a_restart_loses_nothing_and_repeats_nothing(primary, with_slot, plugin):
    url = with_slot(plugin)
    with cnsearch.connect(url, index=False) as database, ThreadPoolExecutor(1) as thread:
        with database.watch("acme overdue", slot=plugin and "news", interval=0.02) as watch:
            execute(url, "INSERT INTO invoice VALUES (13, 1, 'overdue')")
            assert invoices(watch.poll()) == ["+11", "+13"]
            execute(url, "INSERT INTO invoice VALUES (14, 1, 'overdue'), (15, 1, 'overdue')")
            execute(url, "UPDATE invoice SET status = 'paid' WHERE id IN (11, 15)")
            primary.stop()
            try:
                with pytest.raises(cnsearch.Error, match="Cannot connect"):
                    watch.poll()
                events = thread.submit(list, islice(watch, 2))
                wait_until(lambda: watch.warnings)
            finally:
                primary.start()
            assert invoices(events.result(60)) == ["-11", "+14"]
            execute(url, "DELETE FROM invoice WHERE id = 13")
            assert invoices(watch.poll()) == ["-13"]
            assert watch.poll() == []
        assert "keep trying" in watch.warnings[0]
        assert "net change" in watch.warnings[-1]


@pytest.mark.parametrize("seed", range(900, 901 + MORE // 5))
@pytest.mark.parametrize("plugin", PLUGINS)
def test_decoding_equals_a_fresh_search_after_every_step(with_slot, plugin, seed):
    data = RandomDatabase(seed + 50 * len(plugin), max_rows=6)
    identities = [
        f"ALTER TABLE {table.name} ADD PRIMARY KEY ({', '.join(table.key)})"
        if table.key and data.random.random() < 0.7
        else f"ALTER TABLE {table.name} REPLICA IDENTITY FULL"
        for table in data.tables
    ]
    url, query = with_slot(plugin, "; ".join([data.script, *identities])), data.query()
    with cnsearch.connect(url, config=data.config, index=False) as database:
        watch, replay = database.watch(query, match="any", max_size=3, slot="news"), Replay()
        for _ in range(15):
            fresh = database.search(query, k=None, match="any", max_size=3)
            assert replay(watch.poll()) == set(row_sets(fresh))
            execute(url, step(data)[0])
        assert not any("slot" in warning for warning in watch.warnings)


@pytest.mark.parametrize("plugin", PLUGINS)
def test_a_slot_is_advanced_and_spares_reading_the_table(with_slot, plugin):
    rows = "INSERT INTO invoice SELECT n, 2, 'paid' FROM generate_series(100, 5000) n; ANALYZE"
    url = with_slot(plugin, BILLING + rows)
    read = "SELECT pg_stat_get_xact_tuples_returned('invoice'::regclass)"
    with (
        psycopg.connect(url, autocommit=True) as lent,
        cnsearch.connect(lent, index=False) as database,
    ):
        watch = database.watch("acme overdue", slot="news")
        execute(url, "UPDATE invoice SET customer_id = 1 WHERE id = 12")
        [(written,)] = execute(url, "SELECT pg_current_wal_flush_lsn()::text")
        with lent.transaction():
            [(before,)] = lent.execute(read)
            assert invoices(watch.poll()) == ["+11", "+12"]
            assert lent.execute(read).fetchone()[0] - before < 100
    moved = f"SELECT confirmed_flush_lsn >= '{written}' FROM pg_replication_slots"
    assert execute(url, moved) == [(True,)]


def test_a_commit_that_the_snapshot_missed_comes_again(with_slot):
    url = with_slot("pgoutput")
    with (
        psycopg.connect(url, autocommit=True) as lent,
        cnsearch.connect(lent, index=False) as database,
    ):
        watch = database.watch("acme overdue", slot="news")
        execute(url, "INSERT INTO invoice VALUES (13, 1, 'overdue')")
        lent.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
        execute(url, "INSERT INTO invoice VALUES (14, 1, 'overdue')")
        assert invoices(watch.poll()) == ["+11", "+13"]
        lent.execute("ROLLBACK")
        assert invoices(watch.poll()) == ["+14"]
        assert watch.warnings == []


AWKWARD = """
CREATE TABLE "Odd: ""one""\" ("a b" char(5), "on[" boolean, body text, PRIMARY KEY ("a b", "on["));
CREATE TABLE part (id int PRIMARY KEY, body text) PARTITION BY RANGE (id);
CREATE TABLE part_low PARTITION OF part FOR VALUES FROM (0) TO (10);
CREATE TABLE part_high PARTITION OF part FOR VALUES FROM (10) TO (20);
CREATE UNLOGGED TABLE scratch (id int PRIMARY KEY, body text);
CREATE TABLE loose (body text); ALTER TABLE loose REPLICA IDENTITY FULL
"""


@pytest.mark.parametrize("plugin", PLUGINS)
def test_what_the_log_spells_oddly_or_leaves_out(with_slot, plugin):
    url, odd = with_slot(plugin, AWKWARD), '"Odd: ""one"""'
    long = "(SELECT string_agg(md5(n::text), ' ') FROM generate_series(1, 500) n)"
    scripts = [
        f"INSERT INTO {odd} VALUES ('it''s', true, 'plum x[y]:''z'' new-tuple: ' || {long})",
        f'UPDATE {odd} SET "on[" = false',
        f"DELETE FROM {odd}",
        "INSERT INTO part VALUES (1, 'plum'), (2, 'plum'), (3, 'plum')",
        "UPDATE part SET id = 11 WHERE id = 1",
        "DROP TABLE part_high",
        "INSERT INTO scratch VALUES (1, 'plum')",
        "INSERT INTO loose VALUES ('plum')",
        "ALTER TABLE loose ALTER body TYPE text USING body || ' jam'",
        "TRUNCATE part, loose",
    ]
    with cnsearch.connect(url, index=False, config={"infer_keys": False}) as database:
        watch, replay = database.watch("plum", slot="news"), Replay()
        for script in scripts:
            execute(url, script)
            assert (events := watch.poll()), script
            fresh = database.search("plum", k=None, correct=False)
            assert replay(events) == set(row_sets(fresh)), script
        assert "every change of scratch:" in watch.warnings[0]


def test_tables_outside_the_publication_and_a_stolen_slot_lose_nothing(with_slot):
    url = with_slot("pgoutput", published="TABLE invoice")
    with cnsearch.connect(url, index=False) as database:
        watch = database.watch("acme overdue", slot="news")
        execute(url, "UPDATE customer SET name = 'Acme East' WHERE id = 2")
        assert invoices(watch.poll()) == ["+11", "+12"]
        execute(url, "DELETE FROM invoice WHERE id = 11")
        execute(url, "SELECT pg_replication_slot_advance('news', pg_current_wal_lsn())")
        assert invoices(watch.poll()) == ["-11"]
        assert ["customer" in watch.warnings[0], "moved" in watch.warnings[1]] == [True, True]


def test_polling_needs_only_select_and_a_slot_says_what_it_needs(primary, with_slot):
    grant = "CREATE ROLE onlooker LOGIN; GRANT SELECT ON customer, invoice TO onlooker"
    url = with_slot("pgoutput", BILLING + grant)
    with cnsearch.connect(url.replace("postgres@", "onlooker@")) as database:
        watch = database.watch("acme overdue")
        execute(url, "UPDATE invoice SET status = 'overdue'")
        assert invoices(watch.poll()) == ["+11", "+10"]
        with pytest.raises(cnsearch.Error, match="role with REPLICATION"):
            database.watch("acme", slot="news")
        with pytest.raises(cnsearch.Error, match="Did you mean 'news'"):
            database.watch("acme", slot="new")
    with cnsearch.connect(url, index=False) as database:
        execute(url, "DROP PUBLICATION news; DELETE FROM invoice")
        with pytest.raises(cnsearch.Error, match="publication is missing"):
            database.watch("acme", slot="news")
        execute(url, "CREATE PUBLICATION late FOR ALL TABLES")
        if primary.version < 18:
            with pytest.raises(cnsearch.Error, match="before its publication"):
                database.watch("acme", slot="news")
        else:  # the server skips the changes from before, which the first read makes up for
            assert database.watch("acme overdue", slot="news").poll() == []


@pytest.mark.parametrize("plugin", PLUGINS)
@pytest.mark.parametrize("back", ["", "ALTER TABLE archived RENAME TO recent"])
def test_a_row_written_under_a_name_that_its_partition_no_longer_has(with_slot, plugin, back):
    url = with_slot(
        plugin,
        """CREATE TABLE invoice(id int PRIMARY KEY, status text) PARTITION BY RANGE (id);
        CREATE TABLE recent PARTITION OF invoice DEFAULT""",
    )
    write, rename = (
        "INSERT INTO invoice VALUES (1, 'overdue')",
        "ALTER TABLE recent RENAME TO archived",
    )
    with cnsearch.connect(url, index=False) as database:
        watch = database.watch("overdue", slot="news")
        for script in (rename, write, back) if back else (write, rename):
            execute(url, script)
        assert invoices(watch.poll()) == ["+1"]


@pytest.mark.parametrize("plugin", [None, *PLUGINS])
@pytest.mark.parametrize(
    ("version", "column", "value", "change"),
    [
        (18, "text GENERATED ALWAYS AS ('overdue') VIRTUAL", "DEFAULT",
         "ALTER TABLE invoice ALTER status SET EXPRESSION AS ('paid')"),
        (13, "stage", "('overdue', 'paid')", "ALTER TYPE stage DROP ATTRIBUTE was"),
    ],
)  # fmt: skip
def test_values_that_change_with_no_write_to_their_rows(
    primary, with_slot, plugin, version, column, value, change
):
    primary.require(version)
    url = with_slot(
        plugin,
        f"""CREATE TYPE stage AS (was text, now text);
        CREATE TABLE invoice(id int PRIMARY KEY, status {column});
        INSERT INTO invoice VALUES (1, {value})""",
    )
    with cnsearch.connect(url) as database:
        watch = database.watch("overdue", slot=plugin and "news")
        assert invoices(watch.poll()) == ["+1"]
        execute(url, change)
        assert invoices(watch.poll()) == ["-1"]
        assert len(database.search("paid")) == 1 and database.suggest("overd") == []
