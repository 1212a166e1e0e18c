"""Standbys, poolers, restarts, passwords and extensions, against real servers."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
import pytest

import cnsearch
from cnsearch.runtime.tuning import TUNING
from tests.engines import test_collations as collations
from tests.operations.servers import PASSWORD
from tests.support.engines import execute
from tests.support.orchard import ORCHARD, found
from tests.support.postgres_server import wait_until


def through(server, url):
    return server.url(psycopg.conninfo.conninfo_to_dict(url)["dbname"])


def replay(primary, standby):
    [(position,)] = execute(primary.url(), "select pg_current_wal_lsn()")
    caught_up = f"select pg_last_wal_replay_lsn() >= '{position}'"
    wait_until(lambda: execute(standby.url(), caught_up) == [(True,)])


def test_a_standby_is_searched_and_its_changes_are_noticed(primary, standby, tune):
    url = primary.create(ORCHARD + "create unlogged table scratch(v text)")
    replay(primary, standby)
    with cnsearch.connect(through(standby, url)) as database:
        assert found(database, "marta quince") == ["grower:1 tree:1"]
        for small_bytes, kind in [(TUNING.small_tables_bytes, "sloe"), (0, "damson")]:
            tune(small_tables_bytes=small_bytes)
            execute(url, f"update tree set kind = '{kind}' where id = 1")
            replay(primary, standby)
            assert found(database, f"marta {kind}") == ["grower:1 tree:1"]
    with pytest.raises(cnsearch.Error, match="cannot be kept in the database that is searched"):
        cnsearch.connect(through(standby, url), index=url)


@contextmanager
def commit_out_of_order(primary, standby, url, script, between):
    """Commits `script` after a later transaction, while an earlier one stays open throughout.

    The text of a standby's snapshot is then the same before and after.
    """
    with psycopg.connect(url) as first, psycopg.connect(url) as second:
        first.execute("insert into grower values (7, 'Ines', 0)")
        second.execute(script)
        execute(url, "insert into grower values (8, 'Ruth', 0)")
        replay(primary, standby)
        between()
        second.commit()
        replay(primary, standby)
        yield


def test_a_standby_shows_a_commit_that_leaves_its_snapshots_text_the_same(primary, standby):
    url = primary.create(
        f"{ORCHARD} create role late login; create table wage(id int primary key, note text);"
        "insert into wage values (1, 'bonus'); grant select on grower, tree, wage to late"
    )
    replay(primary, standby)
    script = "insert into tree values (4, 1, 'sloe'); revoke select on wage from late"
    with cnsearch.connect(through(standby, url).replace("postgres@", "late@")) as database:
        watch = database.watch("sloe")

        def between():
            assert database.search("bonus") and not watch.poll()

        with commit_out_of_order(primary, standby, url, script, between):
            assert found(database, "sloe") == ["tree:4"]
            assert database.suggest("bon") == []
            assert [event.change for event in watch.poll()] == ["added"]


def test_a_slot_on_a_standby_is_not_advanced_past_an_unseen_commit(primary, standby):
    primary.require(16)
    url = primary.create(ORCHARD)
    replay(primary, standby)
    there = through(standby, url)
    with ThreadPoolExecutor(1) as thread:
        slot = "select pg_create_logical_replication_slot('news', 'test_decoding')"
        made = thread.submit(execute, there, slot)
        wait_until(lambda: execute(url, "select pg_log_standby_snapshot()") and made.done())
    with (
        psycopg.connect(there, autocommit=True) as lent,
        cnsearch.connect(lent, index=False) as database,
    ):
        watch = database.watch("sloe", slot="news")

        def between():  # a poll's snapshot is taken here, and its slot is read after the commit
            lent.execute("begin isolation level repeatable read; select 1")

        script = "insert into tree values (4, 1, 'sloe')"
        with commit_out_of_order(primary, standby, url, script, between):
            assert watch.poll() == []
            lent.execute("rollback")
            assert [event.change for event in watch.poll()] == ["added"]


def test_nothing_is_left_on_a_connection_that_pgbouncer_hands_on(primary, pgbouncer):
    url, index = (through(pgbouncer, primary.create(script)) for script in (ORCHARD, ""))
    state = """select pg_backend_pid(), (select count(*) from pg_prepared_statements),
                      array(select name || setting from pg_settings
                            where name <> 'application_name' order by name)"""
    before = execute(url, state)
    with cnsearch.connect(url, index=index) as database, ThreadPoolExecutor(3) as threads:
        answers = threads.map(lambda _: found(database, "osip medlar"), range(12))
        assert list(answers) == [["grower:2 tree:2"]] * 12
        assert execute(url, state) == before


def test_a_time_out_cancels_through_pgbouncer(primary, pgbouncer):
    url = primary.create(ORCHARD)
    with cnsearch.connect(through(pgbouncer, url)) as database, psycopg.connect(url) as other:
        assert database.search("quince")
        other.execute("lock table tree")
        assert not database.search("quince", timeout=0.2).complete
        assert execute(url, "select 1 from pg_locks where not granted") == []
        other.rollback()
        assert database.search("quince").complete


def test_searches_go_on_after_a_restart(primary):
    url, index = primary.create(ORCHARD), primary.create()
    with cnsearch.connect(url, index=index) as database:
        assert found(database, "medlar") == ["tree:2"]
        primary.stop()
        try:
            with pytest.raises(cnsearch.Error, match="that the server is running"):
                database.search("medlar")
        finally:
            primary.start()
        execute(url, "insert into tree values (4, 1, 'medlar')")
        assert found(database, "medlar") == ["tree:2", "tree:4"]


def test_a_password_is_in_no_message_and_no_file(primary, cli, tmp_path):
    url = primary.create(
        f"{ORCHARD} create role locked login password '{PASSWORD}';"
        "grant select on grower, tree to locked"
    )
    right = url.replace("postgres@", f"locked:{PASSWORD}@")
    assert cli("search", right, "medlar")[0] == 0
    for file in (tmp_path / "cache").iterdir():
        assert PASSWORD not in file.name and PASSWORD.encode() not in file.read_bytes()
    for address, cause in [
        (right.replace(PASSWORD, PASSWORD + "x"), "password authentication failed"),
        (right.replace("@/db", "@/nodb"), "does not exist"),
        (right.replace(str(primary.folder), str(tmp_path)), "that the server is running"),
        (right.replace(PASSWORD, f"{PASSWORD}%zz"), "percent-encoded"),
        (right.replace(PASSWORD, f"x@{PASSWORD}"), "percent-encoded"),
        (right.replace(PASSWORD, f"{PASSWORD}/x"), "percent-encoded"),
        (f"host={primary.folder} user=locked password=x {PASSWORD}", "malformed"),
        (right.replace("://", ":/").partition("?")[0], "URL"),
    ]:
        for arguments in [(address, "medlar"), (url, "medlar", "--index", address)]:
            status, output, errors = cli("search", *arguments)
            assert (status, output, errors.count("\n")) == (2, "", 1)
            assert cause in errors and PASSWORD not in errors


def test_citext_is_searched_and_joins_whatever_its_case(primary):
    url = primary.create(
        """create extension citext;
        create table member(email citext primary key, name citext);
        create table loan(id int primary key, member citext references member, title text);
        insert into member values ('Ada@Example.org', 'Ada King');
        insert into loan values (1, 'ada@example.ORG', 'Flatland')"""
    )
    with cnsearch.connect(url) as database:
        assert found(database, "king flatland") == ["loan:1 member:Ada@Example.org"]


def test_the_words_of_hstore_and_ltree_are_found(primary):
    url = primary.create(
        """create extension hstore; create extension ltree;
        create table bird(path ltree primary key, traits hstore, page xml);
        insert into bird values ('aves.wren', 'colour=>russet', '<p>hedge</p>'), ('aves', '', '')"""
    )
    with cnsearch.connect(url) as database:
        assert found(database, "wren russet hedge") == ["bird:aves.wren"]


def test_changes_to_a_foreign_table_are_noticed(primary):
    far = primary.create(ORCHARD)
    name = psycopg.conninfo.conninfo_to_dict(far)["dbname"]
    url = primary.create(
        f"""create extension postgres_fdw;
        create server far foreign data wrapper postgres_fdw
            options (host '{primary.folder}', dbname '{name}');
        create user mapping for postgres server far options (user 'postgres');
        import foreign schema public limit to (tree) from server far into public"""
    )
    with cnsearch.connect(url, config={"include_views": ["tree"]}) as database:
        assert found(database, "medlar") == ["tree:2"]
        execute(far, "insert into tree values (4, 1, 'medlar')")
        assert found(database, "medlar") == ["tree:2", "tree:4"]


@pytest.mark.parametrize("ends", [("collate blind", ""), ("", "collate blind")])
def test_a_collation_at_one_end_of_a_key_holds_in_both_directions(primary, ends):
    blind = "(provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
    collations.check(primary.create(f"create collation blind {blind}; {collations.script(*ends)}"))
