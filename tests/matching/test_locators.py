"""Only large tables get locators. Small ones are made to here."""

import sqlite3
from contextlib import closing

import numpy as np
import psycopg
import pytest

import cnsearch
from benchmarks.engines import execute
from benchmarks.servers import postgres_server
from cnsearch.engines import postgres_changes
from cnsearch.evaluate.auto.bulk import bulk
from cnsearch.matching import locator_blocks
from cnsearch.matching.index import locator_build, locators
from cnsearch.matching.locator_blocks import Layout, addresses_of, hashes_of, pairs_in, pairs_of
from cnsearch.sql.filtered import run_together
from tests.support import brute_force
from tests.support.crowding import lengthen_scans
from tests.support.orchard import ORCHARD, found
from tests.support.random_database import RandomDatabase

MARKET = f"""{ORCHARD}
create table stall(id int primary key, name text);
create table sells(stall int references stall, grower int references grower,
                   primary key (stall, grower));
insert into stall values (1, 'north'), (2, 'south');
insert into sells values (1, 1), (2, 1), (2, 2);
create table barn(id int primary key, name text);
create table crate(id int primary key, grower int references grower, barn int references barn);
insert into barn values (1, 'red'), (2, 'grey');
insert into crate values (1, 1, 2), (2, 2, 1);
"""
UNCOUNTED = "SET track_counts = off; "
"""The statistics miss what follows, as they do for a while after any commit."""


@pytest.fixture
def engine():
    return "postgres"


@pytest.fixture(autouse=True)
def located(monkeypatch):
    """For each time that a locator was asked, its table's name if it answered, and else None."""
    outcomes, addresses = [], locators._Stored.addresses

    def noted(self, *arguments):
        given = addresses(self, *arguments)
        outcomes.append(None if given is None else self.table.name)
        return given

    monkeypatch.setattr(locators._Stored, "addresses", noted)
    monkeypatch.setattr(locators, "LEAST_ROWS", 1)
    monkeypatch.setattr(locators, "_SCANS_A_PROOF", 0)
    monkeypatch.setattr(locator_build, "_PAIRS_AT_ONCE", 12)
    monkeypatch.setattr(locator_blocks, "_BLOCK_ROWS", 2)
    monkeypatch.setattr(postgres_changes, "SMALL_BYTES", 0)
    monkeypatch.setattr(postgres_changes, "MEDIUM_BYTES", 0)
    lengthen_scans(monkeypatch)
    return outcomes


@pytest.fixture
def source(create):
    return create(UNCOUNTED + MARKET)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "words.index"


@pytest.fixture
def market(source, file):
    with cnsearch.connect(source, index=file) as database:
        database.refresh()
        yield database


def in_file(file, statement):
    with closing(sqlite3.connect(file)) as connection, connection:
        return connection.execute(statement).fetchall()


def red_crates_of_marta(database):
    """Either way into `crate` takes a locator."""
    return found(database, "marta red", max_size=3)


def trees_of_marta(database):
    return found(database, "marta tree", max_size=2)


@pytest.mark.parametrize("in_bulk", [False, True])
def test_the_answers_are_those_of_brute_force(connect, located, monkeypatch, in_bulk):
    if in_bulk:
        monkeypatch.setattr(bulk, "_MANY_MATCHES", 0)
        monkeypatch.setattr(bulk, "_WAYS_A_SHAPE", 0)
    for seed in range(8):
        data = RandomDatabase(seed, max_rows=24)
        database = connect(UNCOUNTED + data.script, config=data.config)
        for query in data.query(), data.query(), data.query_with_operators():
            every = database.search(query, k=None, max_size=4)
            assert set(brute_force.row_sets(every)) == brute_force.answers(data, query, 4, "all")
            assert list(database.search(query, k=7, max_size=4)) == list(every)[:7]
    assert sum(map(bool, located)) > 20


@pytest.mark.parametrize("store", ["file", "postgres"])
def test_the_first_search_makes_them_for_tables_with_and_without_words(
    source, postgres, located, store
):
    index = postgres.create() if store == "postgres" else None
    with cnsearch.connect(source, index=index) as database:
        assert trees_of_marta(database) == ["grower:1 tree:1"]
        assert found(database, "osip stall", max_size=3) == ["grower:2 sells:2 stall:2"]
    assert {"tree", "sells"} <= set(located)


def test_a_changed_reference_is_seen_at_once_though_the_statistics_miss_it(market, source, located):
    assert red_crates_of_marta(market) == []
    execute(source, UNCOUNTED + "UPDATE crate SET grower = 1, barn = 1")
    every = ["barn:1 crate:1 grower:1", "barn:1 crate:2 grower:1"]
    assert red_crates_of_marta(market) == every

    located.clear()
    assert market.refresh().tables == ()
    assert red_crates_of_marta(market) == every
    assert "crate" in located


def test_a_caller_sees_their_own_uncommitted_change(market, source, file, located):
    with psycopg.connect(source) as lent, cnsearch.connect(lent, index=file) as database:
        lent.execute(UNCOUNTED + "UPDATE grower SET visits = 1")
        assert red_crates_of_marta(database) == []
        assert "crate" in located
        lent.execute("UPDATE crate SET grower = 1, barn = 1")
        assert len(red_crates_of_marta(database)) == 2
        lent.rollback()
    assert red_crates_of_marta(market) == []


def test_a_table_that_is_rewritten_during_a_search_is_scanned(source, located, monkeypatch):
    """That moves its rows, whatever the snapshot."""
    execute(source, UNCOUNTED + "UPDATE crate SET barn = 1; UPDATE crate SET grower = 3 - grower")
    find = locators.Locators.find

    def rewrite_first(*arguments):
        monkeypatch.setattr(locators.Locators, "find", find)
        execute(source, "VACUUM FULL crate")
        return find(*arguments)

    with cnsearch.connect(source) as database:
        assert red_crates_of_marta(database) == ["barn:1 crate:2 grower:1"]
        assert "crate" in located
        monkeypatch.setattr(locators.Locators, "find", rewrite_first)
        assert red_crates_of_marta(database) == ["barn:1 crate:2 grower:1"]
    assert locators.Locators.find is find


@pytest.mark.parametrize(
    ("change", "user"),
    [
        ("CREATE TABLE old () INHERITS (tree)", "postgres"),
        ("GRANT SELECT (id, grower, kind) ON tree TO {0}; GRANT SELECT ON grower TO {0}", "picker"),
    ],
    ids=["inherited", "column grants"],
)
def test_a_table_with_no_usable_addresses_does_without(source, located, change, user):
    execute(source, f"CREATE ROLE {user} LOGIN" if user != "postgres" else "SELECT 1")
    execute(source, change.format(user))
    config = {"tables": {"tree": {"primary_key": ["id"]}}}
    with cnsearch.connect(source.replace("postgres@", f"{user}@"), config=config) as database:
        assert trees_of_marta(database) == ["grower:1 tree:1"]
    assert "tree" not in located


def test_after_another_commit_it_scans_until_a_proof_pays(located, monkeypatch):
    monkeypatch.setattr(locators, "_SCANS_A_PROOF", 2)
    with postgres_server(autovacuum="off") as quiet:
        source = quiet.create(UNCOUNTED + MARKET)
        with cnsearch.connect(source) as database:
            assert trees_of_marta(database) == ["grower:1 tree:1"]
            execute(source, UNCOUNTED + "UPDATE grower SET visits = 1")
            for _ in range(4):
                assert trees_of_marta(database) == ["grower:1 tree:1"]
    assert located == ["tree", None, None, "tree", "tree"]


def test_a_refresh_keeps_them_until_the_database_has_an_index(market, source, file, monkeypatch):
    def owners():
        every = "SELECT name FROM cnsearch_locator_blocks JOIN cnsearch_entries ON id = entry"
        return {name for (name,) in in_file(file, every)}

    monkeypatch.setattr(locator_build.LocatorBuilder, "_build", lambda *_: pytest.fail("rebuilt"))
    market.refresh()
    assert owners() == {"tree", "sells", "crate"}
    execute(source, "CREATE INDEX ON tree (grower)")
    market.refresh()
    assert owners() == {"sells", "crate"}


@pytest.mark.parametrize(
    "damage",
    [
        "DELETE FROM cnsearch_locator_blocks",
        "UPDATE cnsearch_locator_blocks SET data = x'00'",
        "UPDATE cnsearch_locators SET columns = '['",
    ],
)
def test_damage_is_noticed_and_mended(market, file, damage):
    in_file(file, damage)
    with pytest.raises(cnsearch.Error, match="damaged"):
        trees_of_marta(market)
    assert trees_of_marta(market) == ["grower:1 tree:1"]


@pytest.mark.parametrize("store", ["file", "postgres"])
def test_an_index_from_before_them_is_read_and_gets_them_at_a_refresh(
    source, postgres, file, located, store
):
    index = postgres.create() if store == "postgres" else file
    with cnsearch.connect(source, index=index) as database:
        database.refresh()
    for statement in (
        "DROP TABLE cnsearch_locators",
        "DROP TABLE cnsearch_locator_blocks",
        "UPDATE cnsearch_version SET version_num = '0002'",
    ):
        (execute if store == "postgres" else in_file)(index, statement)
    with cnsearch.connect(source, index=index) as database:
        assert trees_of_marta(database) == ["grower:1 tree:1"]
        assert located == []
        assert database.refresh().tables == ()
        assert trees_of_marta(database) == ["grower:1 tree:1"]
        assert located == ["tree"]


@pytest.mark.parametrize("seed", range(5))
def test_the_blocks_find_every_row_of_a_value(seed):
    rng = np.random.default_rng(seed)
    texts = rng.choice([None, "", "ø", *map(str, range(40))], 300).tolist()
    addresses = [
        f"({page},{rng.integers(1, 2**11)})" for page in np.linspace(0, 2**24, 300, dtype=int)
    ]
    layout, blocks = Layout(300, 110), {}
    for segment, start in enumerate(range(0, 300, 110)):
        [pairs] = pairs_of(addresses[start : start + 110], [texts[start : start + 110]])
        blocks.update(layout.encode(segment, pairs))
    for text in set(texts) - {None}:
        hashes = hashes_of([text])
        pairs = pairs_in(map(blocks.get, layout.blocks_of(hashes)), hashes)
        assert addresses_of(pairs) == [
            a for a, t in zip(addresses, texts, strict=True) if t == text
        ]


def test_the_stored_form_stays_as_it_was_released(monkeypatch):
    monkeypatch.undo()
    [pairs] = pairs_of(["(3,1)", "(70000,291)"], [run_together([("7",), ("ø", "12")])])
    blocks = {n: data.hex() for n, data in Layout(1000, 600).encode(1, pairs) if len(data) > 4}
    assert blocks == {10: "23818b0820d84205fee630e9", 14: "01180000f0fa333beb61ec86"}
