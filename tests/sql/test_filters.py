"""A lookup may be a filter, or a join led by one column. Each must find what a plain join would."""

import re

import duckdb
import pytest

import cnsearch
from tests.support.engines import execute

INDEXES = pytest.mark.parametrize("is_indexed", [False, True], ids=["bare", "indexed"])


def jars(database):
    """The jars on the shelves of the pantry, and whether they were found by a filter."""
    results = database.search("honey pantry", k=None, max_size=2)
    is_filtered = any("LIST_CONTAINS" in sql or "= ANY" in sql for sql in results.stats.sent)
    return sorted(answer.rows[0].key["id"] for answer in results), is_filtered


def linked(*columns):
    reference = {"columns": list(columns), "references": "shelf"}
    tables = {
        "shelf": {"primary_key": list(columns)},
        "jar": {"primary_key": ["id"], "foreign_keys": [reference]},
    }
    return {"infer_keys": False, "tables": tables}


def shelves(shelf_type, jar_type, shelf_codes, jar_codes, *, is_indexed=False):
    """More jars than shelves, so that the shelves' codes are looked up among the jars."""
    shelf_rows = ", ".join(f"({code}, 'pantry')" for code in shelf_codes)
    jar_rows = ", ".join(f"({n}, {code}, 'honey')" for n, code in enumerate(jar_codes, 1))
    return f"""
        create table shelf("{{code}}" {shelf_type}, note text);
        create table jar(id int, "{{code}}" {jar_type}, note text);
        insert into shelf values {shelf_rows};
        insert into jar values {jar_rows};
        insert into jar select n, null, 'honey' from generate_series(100, 600) as series(n);
        {'create index codes on jar("{code}")' if is_indexed else ""}"""


@pytest.mark.parametrize(
    ("setting", "collation", "expected"),
    [
        ("", "", [1]),
        ("", "collate nocase", [1, 2]),
        ("set default_collation = 'nocase';", "", [1, 2]),
    ],
)
def test_values_that_duckdb_collates_alike_all_find_their_row(setting, collation, expected):
    script = shelves(f"text {collation}", "text", ["'top'", "'x'"], ["'top'", "'TOP'"])
    with duckdb.connect() as connection:
        connection.execute(setting + script)
        with cnsearch.connect(connection, config=linked("{code}")) as database:
            assert jars(database) == (expected, True)


@INDEXES
@pytest.mark.parametrize(
    ("types", "shelf_codes", "jar_codes", "expected"),
    [
        (("text", "varchar(9)"), ["'a'", "'NULL'", "''"], ["'a '", "'NULL'", "''", "'A'"], [2, 3]),
        (("text", "text"), ["'\"'", "'\\'", "'{a,b}'"], ["'a'", "'\\'", "'\"'"], [2, 3]),
        (("bigint", "smallint"), ["7", "-7", "5000000000"], ["7", "8", "-7"], [1, 3]),
        (("smallint", "bigint"), ["7"], ["5000000000", "7"], [2]),
        (("decimal(9, 2)", "int"), ["7", "8.5"], ["7", "8", "9"], [1]),
    ],
)
@pytest.mark.not_on_sqlite("its data is made by generate_series")
def test_a_value_finds_the_rows_that_equal_it(
    connect, types, shelf_codes, jar_codes, expected, is_indexed
):
    script = shelves(*types, shelf_codes, jar_codes, is_indexed=is_indexed)
    assert jars(connect(script, config=linked("{code}"))) == (expected, True)


def test_padding_does_not_count_where_postgres_ignores_it(postgres):
    script = shelves("char(4)", "char(6)", ["'a'", "'b '"], ["'a  '", "'b'", "'c'"])
    with cnsearch.connect(postgres.create(script), config=linked("{code}")) as database:
        assert jars(database)[0] == [1, 2]


@INDEXES
@pytest.mark.not_on_sqlite("its data is made by generate_series")
def test_the_parts_of_a_composite_value_never_run_together(connect, is_indexed):
    script = f"""
    create table shelf(a text, b text, note text);
    create table jar(id int, a text, b text, note text);
    insert into shelf values ('p', 'q' || chr(31) || 'r', 'pantry'), ('ab', 'c', 'pantry');
    insert into jar values (1, 'p' || chr(31) || 'q', 'r', 'honey'), (2, 'a', 'bc', 'honey'),
        (3, 'p', 'q' || chr(31) || 'r', 'honey'), (4, 'ab', 'c', 'honey'),
        (5, 'abc', null, 'honey'), (6, 'ab' || chr(31) || 'c', null, 'honey'),
        (7, 'p', 'c', 'honey');
    insert into jar select n, null, null, 'honey' from generate_series(100, 600) as series(n);
    {"create index parts on jar(a, b)" if is_indexed else ""}"""
    assert jars(connect(script, config=linked("a", "b"))) == ([3, 4], True)


@pytest.mark.parametrize(("values_of_a", "lead"), [(20, "a"), (1, "b")])
def test_a_join_in_a_large_duckdb_table_is_led_by_a_part_that_varies(
    tmp_path, tune, values_of_a, lead
):
    tune(large_input=100)
    execute(
        tmp_path / "data.duckdb",
        f"""create table shelf as select n % {values_of_a} a, n b, 'pantry' note
            from range(20) s(n);
        create table jar as select n id, n % 20 a, n // 20 b, 'honey' note from range(600) s(n);
        insert into jar values (600, 0, null, 'honey'), (601, null, 0, 'honey')""",
    )
    with cnsearch.connect(tmp_path / "data.duckdb", config=linked("a", "b")) as database:
        assert jars(database)[0] == [20 * n + n % values_of_a for n in range(20)]
        sent = database.search("honey pantry", max_size=2).stats.sent
    assert any(re.search(f'"jar" AS t JOIN .* ON t."{lead}" = [^=]* COALESCE', sql) for sql in sent)


@pytest.mark.parametrize("parts", [("a",), ("a", "b")])
@pytest.mark.parametrize("types", [("int", "int"), ("bigint", "smallint"), ("text", "varchar(9)")])
@pytest.mark.parametrize("index", ["", "create index on jar(a, id)"], ids=["bare", "indexed"])
@pytest.mark.slow
def test_many_values_are_a_filter_in_postgres_just_where_no_index_helps(
    postgres, parts, types, index
):
    script = f"""
    create table shelf(a {types[0]}, b {types[0]}, note text);
    create table jar(id int primary key, a {types[1]}, b {types[1]}, note text);
    insert into shelf select n, n % 7, 'pantry' from generate_series(1, 300) as series(n);
    insert into jar select n, n / 3, n % 7, 'honey' from generate_series(0, 6999) as series(n);
    {index}"""
    join = f"select id from jar join shelf using ({', '.join(parts)}) order by id"
    url = postgres.create(script)
    with cnsearch.connect(url, config=linked(*parts)) as database:
        assert jars(database)[0] == [number for (number,) in execute(url, join)]
        sent = database.search("honey pantry", k=None, max_size=2).stats.sent
    [(version,)] = execute(url, "show server_version_num")
    is_joined = bool(index) or int(version) < 140_000  # before 14, an array is never hashed
    assert any('"jar" AS t ON t."a"' in sql for sql in sent) == is_joined
    assert any(re.search('"jar" AS t WHERE .*"a"', sql) for sql in sent) != is_joined
