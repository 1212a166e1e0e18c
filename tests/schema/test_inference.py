"""Inference on small databases in many conventions, and on ones that invite invention."""

import sqlite3
from contextlib import closing
from uuid import NAMESPACE_DNS, uuid5

import pytest

import cnsearch
from tests.support import known_keys, lahman, tpch
from tests.support.bare_tables import edges, inferred, referring, things
from tests.support.wide_schema import Wide


@pytest.mark.parametrize(
    ("parent", "key", "column"),
    [
        ("authors", "id", "author_id"),
        ("Author", "AuthorId", "AuthorId"),
        ("AUTHORS", "AUTHORID", "AUTHORID"),
        ("tblCategories", "ID", "CategoryID"),
        ("dim_address", "address_key", "billing_address_key"),
        ("people", "id", "person_id"),
        ("statuses", "id", "fk_status"),
        ("autores", "id", "id_autor"),
        ("kunden", "kundennr", "kundennr"),
        ("cliente", "idcliente", "idcliente"),
        ("Sales Reps", "Sales Rep ID", "Sales Rep ID"),
        ("departments", "deptno", "deptno"),
        ("departments", "id", "dept_id"),
        ("entry_types", "id", "type_id"),
        ("users", "id", "created_by"),
        ("users", "id", "owner_id"),
        ("site", "id", "site"),
        ("客户", "id", "客户id"),
    ],
)
def test_a_name_in_any_convention_finds_its_parent(parent, key, column):
    schema = inferred(
        {f"{parent}({key}, label)": things(), f"entry(id, {column})": referring(2, 5, 2, None, 6)}
    )
    assert edges(schema) == [f"entry({column}) → {parent}({key})"]
    assert schema.foreign_keys[0].is_inferred
    assert [table.primary_key for table in schema if table.name == parent] == [(key,)]


@pytest.mark.parametrize(
    ("parent", "column"),
    [
        ("products", "quantity"),
        ("products", "product_count"),
        ("products", "products"),
        ("products", "num_products"),
        ("products", "number_of_products"),
        ("products", "external_id"),
        ("products", "legacy_product_id"),
        ("products", "warehouse_id"),
        ("products", "status_code"),
        ("partners", "part_id"),
        ("order_statuses", "status_id"),
        ("ratings", "rating"),
        ("levels", "level"),
        ("orders", "order"),
        ("pages", "page_number"),
        ("users", "age"),
        ("users", "sort_by"),
        ("users", "max_user_no"),
    ],
)
def test_small_integers_that_merely_overlap_are_no_key(parent, column):
    rows = referring(*[1, 2, 3, 4, 5] * 8)
    assert not inferred(
        {f"{parent}(id, label)": things(40), f"entry(id, {column})": rows}
    ).foreign_keys


def test_tables_that_each_count_their_rows_are_not_joined():
    for key in ("id", "record_id", "row_number"):
        assert not edges(inferred({f"a({key}, x)": things(9), f"b({key}, y)": things(4)}))


def test_a_name_is_not_enough_against_the_values():
    tables = {"authors(id, name)": things(), "books(id, author_id)": referring(5, 70, 71, 72)}
    assert not edges(inferred(tables))


def test_a_few_orphans_placeholders_and_floats_do_not_hide_a_key():
    for values in ([1, 2, 3, 4, 5, 6, 99], [0, -1, 2], [1.0, None, 3.0], ["1", "", "3"]):
        tables = {"authors(id, name)": things(), "books(id, author_id)": referring(*values)}
        assert edges(inferred(tables)) == ["books(author_id) → authors(id)"], values


def test_a_column_with_repeats_or_nulls_is_neither_key_nor_target():
    for ids in ([1, 2, 2], [1, 2, None]):
        authors = list(zip(ids, [0.5, 1.5, 2.5], strict=True))
        schema = inferred({"author(id, fee)": authors, "book(id, author_id)": referring(1, 2)})
        assert (schema.tables["author"].key, edges(schema)) == ((), [])


def test_a_table_may_refer_to_itself():
    tables = {
        "folder(id, parent_id)": referring(None, 1, 1, 2),
        "staff(id, manager_id)": referring(None, 1, 1),
        "team(id, manager_id)": referring(2, 3),
    }
    assert edges(inferred(tables)) == [
        "folder(parent_id) → folder(id)",
        "staff(manager_id) → staff(id)",
        "team(manager_id) → staff(id)",
    ]


def test_distinctive_values_need_no_name():
    codes = ["LIS", "OSL", "RIX", "TLL"]
    uuids = [str(uuid5(NAMESPACE_DNS, code)) for code in codes]
    tables = {
        "airport(iata, name)": [(code, f"{code} field") for code in codes],
        "pilot(id, name)": [(uuid, "someone") for uuid in uuids],
        "flight(id, origin, captain, gate)": [
            (number, codes[number % 3], uuids[0], "ABC"[number % 3]) for number in range(9)
        ],
        "grade(code, name)": [(letter, letter) for letter in "ABCDE"],
    }
    assert edges(inferred(tables)) == [
        "flight(captain) → pilot(id)",
        "flight(origin) → airport(iata)",
    ]


def test_a_code_of_the_same_name_joins_the_largest_table_that_it_is_the_key_of():
    tables = {
        "basics(sku, label)": [(f"A-{number}", "x") for number in range(5)],
        "photo(sku, url)": [("A-1", "y"), ("A-2", "z")],
        "sale(id, sku)": referring("A-1", "A-1"),
    }
    assert edges(inferred(tables)) == ["photo(sku) → basics(sku)", "sale(sku) → basics(sku)"]


def test_composite_keys_and_the_references_to_them():
    tables = {
        "orders(id, note)": things(3),
        "order_lines(order_id, sku, line_no)": [(1, "a", 1), (1, "b", 2), (2, "a", 1), (2, "c", 2)],
        "returns(id, line_no, order_id)": [(1, 2, 1), (2, 1, 2)],
        "shelf(aisle, bay, label)": [(1, 1, "x"), (1, 2, "y"), (2, 1, "z")],
        "box(id, bay, aisle)": [(1, 2, 1), (2, 1, 2)],
    }
    schema = inferred(tables)
    assert schema.tables["order_lines"].primary_key == ("order_id", "line_no")
    assert edges(schema) == [
        "box(aisle, bay) → shelf(aisle, bay)",
        "order_lines(order_id) → orders(id)",
        "returns(order_id) → orders(id)",
        "returns(order_id, line_no) → order_lines(order_id, line_no)",
    ]


def scans(*rows):
    return inferred(
        {
            "patients(id, name)": things(),
            "procedures(patient_id, code, label)": [
                (n // 2, f"P{n % 2}", "x") for n in range(2, 9)
            ],
            "scans(id, patient_id, procedure_code)": rows,
        }
    )


@pytest.mark.parametrize("copies", [1, 3])
def test_one_row_is_no_evidence_of_a_composite_foreign_key(copies):
    schema = scans(*((n, 2, "P1") for n in range(copies)))
    assert edges(schema)[1:] == ["scans(patient_id) → patients(id)"]


def test_one_row_is_no_evidence_of_a_composite_primary_key():
    tables = {"patients(id, name)": things(), "devices(start, patient_id)": [("May", 1)]}
    assert inferred(tables).tables["devices"].primary_key == ()


def test_a_reference_gives_way_to_a_composite_one_only_if_that_joins_every_row():
    composite = "scans(patient_id, procedure_code) → procedures(patient_id, code)"
    rows = [(n, n // 2, f"P{n % 2}") for n in range(2, 9)]
    assert edges(scans(*rows))[1:] == [composite]
    assert edges(scans(*rows, (9, 6, "P1")))[1:] == ["scans(patient_id) → patients(id)", composite]


def test_ids_that_start_again_for_each_tenant_are_joined_with_the_tenant():
    tables = {
        "tenants(id, name)": things(2),
        "users(tenant_id, id, name)": [(1, 1, "a"), (1, 2, "b"), (2, 1, "c")],
        "notes(id, tenant_id, user_id)": [(1, 1, 2), (2, 2, 1)],
    }
    assert "notes(tenant_id, user_id) → users(tenant_id, id)" in edges(inferred(tables))


def test_an_applications_prefix_is_no_part_of_a_name():
    tables = {"blog_tag(id, x)": things(), "blog_post(id, tag_id)": referring(1, 1, 2)}
    assert edges(inferred(tables)) == ["blog_post(tag_id) → blog_tag(id)"]


def test_the_configuration_turns_inference_off_for_all_or_for_one_table():
    tables = {"authors(id, name)": things(), "books(id, author_id)": referring(1, 2)}
    schema = inferred(tables, infer_keys=False)
    assert (edges(schema), schema.tables["books"].key) == ([], ())
    schema = inferred(tables, tables={"books": {"primary_key": [], "foreign_keys": []}})
    assert (edges(schema), schema.tables["books"].key) == ([], ())
    assert schema.tables["authors"].is_key_inferred


def test_declared_foreign_keys_are_not_added_to(connect):
    database = connect("""
        CREATE TABLE a (id INT PRIMARY KEY); CREATE TABLE b (id INT PRIMARY KEY);
        CREATE TABLE c (id INT PRIMARY KEY, a_id INT REFERENCES a (id), b_id INT);
        CREATE TABLE d (id INT PRIMARY KEY, b_id INT, a INT);
        INSERT INTO a VALUES (1); INSERT INTO b VALUES (1);
        INSERT INTO c VALUES (1, 1, 1); INSERT INTO d VALUES (1, 1, 1)""")
    assert [(repr(key), key.is_inferred) for key in database.schema.foreign_keys] == [
        ("c(a_id) → a(id)", False),
        ("d(b_id) → b(id)", True),
    ]


def test_the_tables_of_a_wide_schema_are_read_together(connect, tune):
    tune(largest_batch=3)
    script = Wide(tables=6, rows=5).script(keys=False) + "; ALTER TABLE item4 DROP COLUMN user_id"
    assert len(edges(connect(script, index=False).schema)) == 12


LARGE = """
CREATE TABLE numbers AS
  WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 200) SELECT i FROM n;
CREATE TABLE author AS SELECT (a.i - 1) * 200 + b.i AS id FROM numbers a, numbers b;
CREATE TABLE shelf AS SELECT id, 0.5 AS width FROM author; INSERT INTO shelf VALUES (7, 0.7);
CREATE TABLE book AS SELECT id, 40001 - id AS author_id, id AS shelf_id FROM author;
CREATE TABLE review AS SELECT id, CAST(id AS TEXT) AS book_id, id + 50000 AS author_id FROM author;
DROP TABLE numbers
"""
LARGE_EDGES = ["book(author_id) → author(id)", "review(book_id) → book(id)"]


def test_the_engine_checks_what_the_first_rows_cannot_show(connect):
    schema = connect(LARGE, index=False).schema
    assert (edges(schema), schema.tables["shelf"].key) == (LARGE_EDGES, ())


def test_sqlite_checks_what_the_first_rows_cannot_show():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(LARGE)
        assert edges(cnsearch.connect(connection, index=False).schema) == LARGE_EDGES


def found_in(folder):
    with cnsearch.connect(folder, index=False) as database:
        return known_keys.foreign_keys(database.schema)


@pytest.mark.parametrize(("name", "missed"), [("chinook", 0), ("northwind", 0), ("mondial", 3)])
def test_the_keys_of_the_samples_are_found_and_none_invented(shared_data, name, missed):
    found = found_in(shared_data / name / "parquet")
    known = known_keys.configured_keys(known_keys.sample_keys(name))
    assert found <= known
    assert len(known - found) <= missed


@pytest.mark.slow
def test_the_keys_of_tpch_and_lahman_are_found(tmp_path):
    assert found_in(tpch.generate(0.01, tmp_path)[0].parent) >= known_keys.configured_keys(
        tpch.CONFIG
    )
    assert found_in(lahman.files()[0].parent) >= known_keys.configured_keys(lahman.CONFIG)


def test_babe_ruth_is_joined_to_the_yankees_with_no_configuration(tmp_path):
    """On a few of the files, to be quick. `benchmarks.inference` searches them all."""
    for file in lahman.files():
        if file.stem in ("People", "Teams", "TeamsFranchises", "BattingPost"):
            (tmp_path / file.name).symlink_to(file)
    with cnsearch.connect(tmp_path, index=False) as database:
        rows = {row.table: row.values for row in database.search("babe ruth yankees")[0].rows}
    assert (rows["People"]["playerID"], rows["Teams"]["name"]) == ("ruthba01", "New York Yankees")
