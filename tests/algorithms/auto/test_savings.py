"""The work that each algorithm exists to save, by counts."""

import random

import pytest

import cnsearch
from cnsearch.algorithms.evaluator.enumerator import NetworkEnumerator
from cnsearch.engines.base import Session, Statement
from cnsearch.settings import (
    BlockPipelined,
    GlobalPipelined,
    SinglePipelined,
    SkylineSweeping,
)
from tests.support.crowding import lengthen_scans


def library(size):
    """Every maker joins every part, and their texts differ in length and in repeats."""
    rng = random.Random(1)

    def rows(word):
        texts = [f"{word} " * rng.choice([1, 1, 2, 4]) + "pad " * (n % 7) for n in range(size)]
        return ", ".join(f"({n}, '{text}')" for n, text in enumerate(texts + ["other"] * size))

    pairs = ", ".join(f"({m * size + p}, {m}, {p})" for m in range(size) for p in range(size))
    return f"""
        CREATE TABLE maker (id INTEGER PRIMARY KEY, name TEXT);
        CREATE TABLE part (id INTEGER PRIMARY KEY, label TEXT);
        CREATE TABLE offer (id INTEGER PRIMARY KEY,
            maker INTEGER REFERENCES maker (id), part INTEGER REFERENCES part (id));
        INSERT INTO maker VALUES {rows("acme")};
        INSERT INTO part VALUES {rows("bolt")};
        INSERT INTO offer VALUES {pairs}"""


def cost(database, algorithm, ranking, k=6):
    """The stats of a search, once its answers are checked."""
    settings = {"k": k, "max_size": 3, "ranking": ranking}
    found = database.search("acme bolt", algorithm=algorithm, **settings)
    expected = database.search("acme bolt", algorithm="naive", **settings)
    assert [answer.score for answer in found] == [answer.score for answer in expected]
    return found.stats


def test_sparse_skips_networks(bibliography):
    naive, sparse = (
        bibliography.search("michelle xml", k=2, algorithm=name, ranking="discover2").stats
        for name in ("naive", "sparse")
    )
    assert (naive.networks_evaluated, naive.networks_pruned) == (naive.networks, 0)
    assert 0 < sparse.networks_evaluated < sparse.networks == naive.networks
    assert sparse.networks_pruned == sparse.networks - sparse.networks_evaluated
    assert naive.statements - sparse.statements >= sparse.networks_pruned


def test_only_the_global_pipeline_skips_networks(bibliography):
    single, whole = (
        bibliography.search("michelle xml", k=1, algorithm=name).stats
        for name in ("single-pipelined", "global-pipelined")
    )
    assert whole.networks_evaluated < single.networks_evaluated == single.networks


def test_pipelines_stop_before_their_lists_end_and_a_sweep_probes_fewer(connect):
    database = connect(library(20))
    single, whole, skyline = (
        cost(database, kind(batch_size=1), "discover2").combinations
        for kind in (SinglePipelined, GlobalPipelined, SkylineSweeping)
    )
    assert 0 < skyline < whole == single < 20 * 20 / 4


def test_blocks_probe_fewer_again_under_spark(connect):
    database = connect(library(8))
    skyline, blocks = (
        cost(database, kind(batch_size=1), "spark", k=1).combinations
        for kind in (SkylineSweeping, BlockPipelined)
    )
    assert 0 < blocks < skyline < 8 * 8


def test_batches_save_statements_and_still_stop_early(connect):
    database = connect(library(40))
    one_by_one = cost(database, SkylineSweeping(batch_size=1), "discover2", k=20)
    for name in ("single-pipelined", "global-pipelined", "skyline-sweeping", "block-pipelined"):
        batched = cost(database, name, "discover2", k=20)
        assert batched.statements < one_by_one.statements / 3
        assert batched.combinations < 40 * 40 / 4


@pytest.mark.not_on_sqlite("there each list of keys adds a JOIN to the text")
def test_shared_makes_a_common_join_once(bibliography):
    naive, shared = (
        bibliography.search("michelle xml", k=None, algorithm=name).stats
        for name in ("naive", "shared")
    )
    (statement,) = (sql for sql in shared.sent if sql.startswith("WITH e0"))
    joins = sum(len(network) - 1 for network in bibliography.networks("michelle xml"))
    assert shared.networks_evaluated == naive.networks
    assert statement.count(" JOIN ") < 0.75 * joins


def test_semijoins_make_fewer_intermediate_rows_than_joins(postgres, monkeypatch):
    """Each two of the three words meet at a hub, so every order of joins is a bad one."""
    script = "CREATE TABLE hub (id INTEGER PRIMARY KEY); INSERT INTO hub VALUES (0), (1), (2), (3);"
    for number, word in enumerate(["red", "green", "blue"]):
        hubs = [3] + [hub for hub in range(3) if hub != number] * 60
        rows = ", ".join(f"({n}, {hub}, '{word}')" for n, hub in enumerate(hubs))
        script += f"""
            CREATE TABLE spoke{number} (id INTEGER PRIMARY KEY, at INTEGER REFERENCES hub, x TEXT);
            INSERT INTO spoke{number} VALUES {rows};"""
    stream, joined = Session.stream, []

    def rows_out_of_joins(plan):
        own = plan["Actual Rows"] * plan["Actual Loops"] if "Join Type" in plan else 0
        return own + sum(map(rows_out_of_joins, plan.get("Plans", ())))

    def measured(session, statement):
        explain = Statement(f"EXPLAIN (ANALYZE, FORMAT JSON) {statement.sql}", statement.parameters)
        joined.append(rows_out_of_joins(session.fetch(explain)[0][0][0]["Plan"]))
        return stream(session, statement)

    with cnsearch.connect(postgres.create(f"{script} ANALYZE")) as database:
        database.refresh()
        monkeypatch.setattr(Session, "stream", measured)
        totals = {}
        for name in ("naive", "semijoin"):
            joined.clear()
            assert len(database.search("red green blue", max_size=4, algorithm=name)) == 1
            totals[name] = sum(joined)
    assert 0 < totals["semijoin"] < totals["naive"] / 2


def test_semijoins_rule_out_empty_networks(bibliography):
    stats = bibliography.search("michelle xml", k=None, algorithm="semijoin").stats
    assert stats.networks_pruned > 0
    assert stats.networks_pruned + stats.networks_evaluated == stats.networks


def test_the_statements_of_auto_do_not_grow_with_its_networks(connect):
    def stats(tables):
        spokes = "".join(
            f"""create table s{n}(id int primary key, hub int references hub, note text);
            insert into s{n} values (1, 1, 'amber'), (2, 1, 'birch');"""
            for n in range(tables)
        )
        database = connect(
            f"create table hub(id int primary key); insert into hub values (1); {spokes}"
        )
        database.refresh()
        return database.search("amber birch", k=None).stats

    few, many = stats(2), stats(12)
    assert (few.networks, many.networks) == (4, 144)
    assert many.statements == few.statements <= 10


@pytest.mark.parametrize("engine", ["duckdb"])
def test_auto_makes_no_long_scan_that_no_network_needs(connect, monkeypatch):
    def scans_log():
        database = connect("""
            create table maker(id int primary key, name text);
            create table part(id int primary key, maker int references maker, name text);
            create table log(
                id int primary key, maker int references maker, part int references part);
            insert into maker values (1, 'acme');
            insert into part values (1, 1, 'bolt');
            insert into log select n, 1, 1 from generate_series(1, 20) as s(n)""")
        database.refresh()
        results = database.search("acme bolt", k=1)
        assert len(results[0].rows) == 2
        return any('"log"' in sql for sql in results.stats.sent)

    assert scans_log()
    lengthen_scans(monkeypatch)
    assert not scans_log()


def club(activities):
    """Two members, and for each activity a table of teams and one that says who is in which."""
    script = """create table member(id int primary key, name text);
        insert into member values (1, 'amber'), (2, 'birch');"""
    for n in range(activities):
        script += f"""create table team{n}(id int primary key, name text);
        create table plays{n}(
            member int references member, team int references team{n}, primary key (member, team));
        insert into team{n} values (1, 'reed'), (2, 'fern');
        insert into plays{n} values (1, 1), (2, {1 if n == 0 else 2});"""
    return script


def test_auto_takes_a_referred_row_from_the_index(connect):
    database = connect(club(4))
    database.refresh()
    results = database.search("amber birch")
    assert [row.table for answer in results for row in answer.rows] == [
        *("member", "plays0", "team0", "plays0", "member")
    ]
    *joins, values = (sql for sql in results.stats.sent if '"plays0"' in sql or '"team' in sql)
    assert len(joins) == 1 and '"team' not in joins[0].replace('"team"', "")
    assert '"team0"' in values


@pytest.mark.parametrize("size", [3, 4, 5])
def test_a_limit_leaves_the_answers_of_smaller_sizes(sample, engine, monkeypatch, size):
    networks = NetworkEnumerator.networks

    def until_time_is_up(self, asked):
        if asked == size:
            self._deadline._end = 0
            self._deadline.check()
        return networks(self, asked)

    with sample("mondial", engine).connect() as database:
        smaller = database.search("norway inflation", max_size=size - 1)
        monkeypatch.setattr(NetworkEnumerator, "networks", until_time_is_up)
        results = database.search("norway inflation")
    assert not results.complete
    assert list(results) == list(smaller) != []
