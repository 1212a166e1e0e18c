"""Identifiers, amounts, times and codes, in the spellings that people paste."""

import duckdb
import pytest

import cnsearch
from tests.support.engines import execute
from tests.support.pasted import SPELLINGS, notes

SLOW = pytest.mark.slow
BOTH = pytest.mark.parametrize(
    "index", [None, pytest.param(False, marks=SLOW)], ids=["index", "scan"]
)

LEDGER = """
create table payment(id int primary key, payee text, amount numeric(12, 2), rate real);
insert into payment values (1, 'Quay', 1149.90, 0.1), (2, 'Quay', -1149.90, 0.25),
    (3, 'Quay', 1149.09, null), (4, 'Quay', 75.00, 1.149), (5, 'Mill', 75.50, 1e-9),
    (75, 'Forge', null, null), (6, 'Mill', 310.00, null);
create table fee(payee text, amount float8);
insert into fee values ('Dock', 7.25), ('Dock', 7.25), ('Dock', 7.5)
"""


def ids(results):
    return [row.key["id"] for answer in results for row in answer.rows]


@pytest.mark.parametrize(
    "engine", ["sqlite", *(pytest.param(name, marks=SLOW) for name in ("duckdb", "postgres"))]
)
def test_every_spelling_finds_every_other_and_a_scan_agrees(create):
    source = create(notes())
    with cnsearch.connect(source) as indexed, cnsearch.connect(source, index=False) as scanned:
        for cells, queries, _ in SPELLINGS:
            for query in queries:
                results = indexed.search(query, k=None)
                assert {a.rows[0].values["body"] for a in results} == set(cells), query
                assert results.complete and all("«" in str(answer) for answer in results)
                assert "rows-changed" not in [warning.code for warning in results.warnings]
                same = scanned.search(query, k=None)
                assert [(a.score, a.rows) for a in same] == [(a.score, a.rows) for a in results]


@pytest.mark.parametrize("engine", ["sqlite"])
def test_what_matched_is_marked_completed_and_found_again_by_its_statement(create):
    source = create(notes())
    with cnsearch.connect(source) as database:
        for query, marked in [
            ("4155550198", "call «415 555 0198» soon"),
            ("pointer", "Null«Pointer»Exception"),
            ("12480.5", "paid $«12,480.50»."),
            ("creme", "«Crème» brûlée"),
            ("z9kt", "«SN4471QZ9KT»"),
        ]:
            results = database.search(query)
            assert any(marked in str(answer) for answer in results)
            [group] = results.groups()
            assert sorted(row[0] for row in execute(source, group.sql)) == sorted(ids(results))
        assert database.suggest("poin") == ["pointer"]
        assert "198.51.100.24" in database.suggest("198.51.1")
        assert not any("~" in each for each in database.suggest("7", limit=50))


@BOTH
def test_an_address_finds_itself_and_then_its_networks_narrowest_first(connect, engine, index):
    host, network = ("inet", "cidr") if engine == "postgres" else ("text", "text")
    database = connect(
        f"""create table net(id int primary key, name {network});
        insert into net values (1, '0.0.0.0/0'), (2, '10.0.0.0/8'), (3, '10.7.0.0/24'),
            (4, '10.7.0.0/16'), (5, '10.7.1.0/24'), (6, 'fd00:1::/48');
        create table host(id int primary key, name text, address {host});
        insert into host values (11, 'a', '10.7.0.1/24'), (12, 'b', '10.7.0.24/24'),
            (13, 'c', 'fd00:1::5');
        create table log(id int primary key, name text, line text);
        insert into log values (21, 'd', '{"and so on " * 30} from 10.7.0.24')""",
        index=index,
    )
    assert ids(database.search("10.7.0.24")) == [12, 21, 3, 4, 2]
    assert ids(database.search("10.7.1.5")) == [5, 4, 2]
    assert ids(database.search("10.7.0.0/24")) == [3]
    assert ids(database.search("FD00:1:0::5")) == [13, 6]
    assert not database.search("11.7.0.5")


@BOTH
def test_an_amount_finds_the_decimals_and_floats_that_equal_it(connect, index):
    database = connect(LEDGER, index=index)
    for query, expected in [
        ("1149.9", [1, 2]),
        ("quay 1,149.90", [1, 2]),
        ("0.10", [1]),
        ("75.00", [4, 75]),
        ("amount:75", [4]),
        ("quay $75", [4]),
        ("310", [6]),  # which matches nothing else
        ("75", [75]),  # which does
        ("quay 75", [4]),  # but not in an answer
        ("1,149", []),
        ('quay -"1149.90"', [3, 4]),
    ]:
        assert sorted(ids(database.search(query))) == expected, query
    assert not database.search("310").warnings
    [fee] = database.search("dock 7.25")
    assert fee.rows[0].matches == {"payee": ["dock"], "amount": ["7.25"]}
    for ranking in ("discover2", "liu", "spark"):
        assert ids(database.search("mill 75.5", ranking=ranking)) == [5]


@pytest.mark.parametrize("engine", ["sqlite"])
@SLOW
def test_an_amount_is_found_among_hundreds_of_columns(connect):
    columns = ", ".join(f"c{number} real" for number in range(600))
    script = (
        f"create table t(id int primary key, {columns}); insert into t(id, c599) values (1, 2.5)"
    )
    assert ids(connect(script).search("2.50")) == [1]


@pytest.mark.parametrize("engine", ["postgres"])
def test_a_changed_amount_is_found_with_no_new_index(create):
    source = create(LEDGER)
    with cnsearch.connect(source) as database:
        assert not database.search("88.25")
        execute(source, "update payment set amount = 88.25 where id = 3")
        assert not database.refresh().tables
        assert ids(database.search("88.25")) == [3]


@BOTH
@pytest.mark.parametrize("engine", ["sqlite"])
def test_female_and_male_find_their_codes_only_in_a_column_of_them(connect, index):
    unnamed = connect(
        """create table pet(id int primary key, size text, kind text);
        insert into pet values (1, 'M', 'F'), (2, 'F', 'M'), (3, 'S', 'M'), (4, 'L', null)""",
        index=index,
    )
    assert ids(unnamed.search("female")) == [1] and ids(unnamed.search("male pets")) == [2, 3]
    database = connect(
        """create table pupil(id int primary key, name text, grade text, sex_code text);
        insert into pupil values (1, 'Kim Vale', 'F', 'M'), (2, 'Kim Roe', 'M', 'F'),
            (3, 'Kim Poe', 'A', 'female')""",
        index=index,
    )
    assert sorted(ids(database.search("kim female"))) == [2, 3]
    assert ids(database.search("male pupils")) == ids(database.search("sex_code:male")) == [1]


SHIFTS = """
create table shift(id int primary key, began timestamptz, logged timestamp);
insert into shift values (1, '2023-12-31 16:30:05+00', null), (2, '2024-01-01 15:30:05+00', null),
    (3, null, '2023-12-31 16:30:05')
"""


def check_days_in_tokyo(database):
    for query, expected in [
        ("2024-01-01", [1]),
        ("2024", [1, 2]),
        ("2023", [3]),
        ("2023-12", [3]),
        ("2024-01-02 00:30:05", [2]),
        ("2024-01-02 00:30", [2]),
        ("2024-01-01T16:30:05+01:00", [2]),
        ("2023-12-31 16:30:05+00", [1, 3]),
    ]:
        assert ids(database.search(query)) == expected, query


@BOTH
def test_a_day_is_that_of_the_postgres_databases_zone(postgres, index):
    source = postgres.create(SHIFTS)
    with cnsearch.connect(source, index=index) as database:
        assert ids(database.search("2024-01-01")) == [2]
    [(name,)] = execute(source, "select current_database()")
    execute(source, f"alter database \"{name}\" set timezone to 'Asia/Tokyo'")
    with cnsearch.connect(source, index=index) as database:
        check_days_in_tokyo(database)
        [group] = database.search("2024-01-02 00:30:05").groups()
        assert "«2024-01-02 00:30:05+09:00»" in str(group.all()[0])
        assert [row[0] for row in execute(source, group.sql)] == [2]


def test_a_day_is_that_of_a_lent_duckdb_connections_zone():
    with duckdb.connect() as connection:
        connection.execute(f"set TimeZone = 'Asia/Tokyo'; {SHIFTS}")
        with cnsearch.connect(connection) as database:
            check_days_in_tokyo(database)


@pytest.mark.parametrize("engine", ["sqlite"])
def test_a_code_is_taken_apart_or_found_by_its_end_only_if_nothing_matches_it(connect):
    database = connect(
        """create table unit(id int primary key, maker text, model text);
        insert into unit values (1, 'Acme', 'R740'), (2, 'Donald Smith', 'AB12QZ77'),
            (3, 'McDonald', 'QZ77'), (4, 'Acme', 'CD34RS88'), (5, 'BadGatewayError', null)"""
    )
    assert ids(database.search("donald")) == [2, 3]
    assert ids(database.search("qz77")) == [3]
    for query, key, meant in [
        ("rs88", 4, "a code that ends in 'rs88'"),
        ("acme-r740", 1, "'acme r740'"),
        ("unit#4", 4, "'unit 4'"),
        ("GatewayError", 5, "'gateway error'"),
    ]:
        results = database.search(query)
        assert ids(results) == [key], query
        assert results.warnings[0].endswith(f"Searched for {meant} instead.")
    assert not database.search("acme-4")  # whose 4 is only an id


@pytest.mark.parametrize("engine", ["postgres"])
def test_a_watch_finds_new_rows_in_any_spelling(create):
    source = create(LEDGER)
    with cnsearch.connect(source) as database, database.watch("2025550111 64.5") as watch:
        execute(
            source,
            """insert into payment values (20, '<p>(202) 555-0111</p>', 64.50, null),
                (21, '(202) 555-0111', 64.05, null)""",
        )
        [(_, answer)] = watch.poll()
        assert ids([answer]) == [20]
