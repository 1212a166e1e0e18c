"""The work that `auto` saves, by counts."""

import pytest

from cnsearch.algorithms.evaluator.enumerator import NetworkEnumerator
from tests.support.crowding import lengthen_scans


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
