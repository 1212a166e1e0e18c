"""Which files of a folder are tables, and the warnings that name the others."""

import duckdb
import pytest

import cnsearch
from tests.engines.files.test_folders import parquet, rows

SHOP = "id,name\n1,Café\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def opened(folder, **config):
    with cnsearch.connect(folder, config=config, index=False) as database:
        return sorted(database.schema.tables), database.search("cafe").warnings


STRAYS = {
    "package.json": {"package.json": '{"name": "app", "contributors": [{"name": "Ann"}]}'},
    "Shop.json": {"Shop.json": '[{"id": 1, "name": "Café"}]'},
    "shop.xlsx": {"shop.xlsx": "a twin is not even opened"},
    "shop/": {"shop/part-0.csv": SHOP},
    "cut.jsonl": {"cut.jsonl": '{"id": 1}\n{"id"'},
    "words.json": {"words.json": '["a", "b"]'},
    "empty.csv": {"empty.csv": ""},
    "blank.csv": {"blank.csv": '\ufeff""\n'},
    "orders.avro": {"orders.avro": "Obj"},
    "caf?.json": {"caf\udce9.json": '[{"id": 1}]'},
    "old/": {"old/shop.csv": SHOP, "old/town.csv": SHOP},
    "deep/": {"deep/2024/01/part-0.csv": SHOP},
    "mixed/": {"mixed/1.csv": SHOP, "mixed/2.csv": "town,zip\nEly,CB7\n"},
}


@pytest.mark.parametrize("name", STRAYS)
def test_a_stray_is_skipped_and_named_until_it_is_excluded(tmp_path, name):
    write(tmp_path, {"shop.csv": SHOP, **STRAYS[name]})
    tables, (warning,) = opened(tmp_path)
    assert tables == ["shop"] and warning.startswith(f"Not searched: {name}. ")
    assert warning.code == "file-skipped" and str(tmp_path) not in warning
    assert opened(tmp_path, exclude_tables=[name]) == (["shop"], [])


def test_the_schema_command_names_a_stray_apart_from_its_output(cli, tmp_path):
    write(tmp_path, {"shop.csv": SHOP, "empty.csv": ""})
    status, output, errors = cli("schema", tmp_path, "--format", "toml")
    assert status == 0 and "empty.csv" in errors and "empty.csv" not in output


def test_files_that_nobody_takes_for_data_get_no_warning(tmp_path):
    others = ["README.txt", "LICENSE", "keys.toml", "_SUCCESS", ".DS_Store", "images/a.png"]
    write(tmp_path, {"shop.csv": SHOP} | dict.fromkeys(others, "x"))
    with cnsearch.connect(tmp_path, index=tmp_path / "words.db") as database:
        assert [database.search("cafe").warnings for _ in range(2)] == [[], []]


def test_the_twin_of_an_excluded_table_is_neither_searched_nor_named(tmp_path):
    write(tmp_path, {"shop.csv": SHOP, "pay.csv": SHOP, "pay.json": '[{"name": "Café"}]'})
    assert opened(tmp_path, exclude_tables=["pay"]) == (["shop"], [])


def test_the_warning_follows_the_file(tmp_path):
    write(tmp_path, {"shop.csv": SHOP})
    with cnsearch.connect(tmp_path) as database:
        for text, is_read in [('{"name": "Café"', False), ('{"name": "Café"}', True), ("", False)]:
            write(tmp_path, {"town.jsonl": text})
            results = database.search("cafe")
            assert (len(results), len(results.warnings)) == ((2, 0) if is_read else (1, 1))


PARTS = {
    "headers": {"part-0.csv": "id,sky\n1,rain\n", "part-1.csv": "id,sky\n2,snow\n"},
    "unlike": {"v_2023.csv": "id,sky\n1,rain\n", "v_2024.csv": "Sky;ID\nsnow;2\n", "_SUCCESS": ""},
    "one header": {"1.csv": "id,sky\n1,rain\n", "2.csv": "2,snow\n", "3.csv": ""},
    "partitions": {"id=1/data.csv": "sky\nrain\n", "id=2/data.csv": "sky\nsnow\n"},
    "JSON": {"part-0.json": '{"id": 1, "sky": "rain"}', "part-1.json": '{"id": 2, "sky": "snow"}'},
    "JSON partitions": {"id=1/0.jsonl": '{"sky": "rain"}', "id=2/0.jsonl": '{"sky": "snow"}'},
}


@pytest.mark.parametrize("parts", PARTS.values(), ids=PARTS)
def test_a_subfolder_of_parts_is_one_table(tmp_path, parts):
    write(tmp_path / "visit", parts)
    with cnsearch.connect(tmp_path, index=False) as database:
        results = database.search("visit")
    found = sorted((answer.rows[0].values for answer in results), key=lambda row: row["id"])
    assert found == [{"id": 1, "sky": "rain"}, {"id": 2, "sky": "snow"}] and not results.warnings
    for answer in results:
        pasted = duckdb.connect().execute(answer.sql).fetchall()
        assert pasted == [tuple(answer.rows[0].values.values())]


def test_a_column_is_typed_over_all_parts_and_may_be_new_in_one(tmp_path):
    write(tmp_path / "shop", {"0.csv": "id,zip\n1,123\n", "1.csv": "id,zip,town\n2,012,Ely\n"})
    assert sorted(tuple(row.values()) for row in rows(tmp_path)) == [
        (1, "123", None),
        (2, "012", "Ely"),
    ]


def test_a_file_among_parts_is_named(tmp_path):
    write(tmp_path / "shop", {"part-0.csv": SHOP, "manifest.json": "{}"})
    tables, (warning,) = opened(tmp_path)
    assert tables == ["shop"] and "shop/manifest.json" in warning


def test_a_binary_column_is_text_if_it_can_be_and_is_named_if_not(tmp_path):
    name = r"CASE WHEN id < 150 THEN encode('Café ' || id) ELSE 'late \xFF'::BLOB END"
    columns = rf"id, {name} AS name, '\x89PNG'::BLOB AS photo, NULL::BLOB AS nothing"
    parquet(tmp_path / "shop.parquet", f"SELECT {columns} FROM range(151) AS t(id)")
    with cnsearch.connect(tmp_path) as database:
        results = database.search("cafe 149")
        assert results[0].rows[0].values["name"] == "Café 149" and database.search("late")
    (warning,) = results.warnings
    assert warning.code == "column-skipped" and "Not searched: shop.photo. " in warning
    assert opened(tmp_path, tables={"shop": {"exclude_columns": ["photo"]}}) == (["shop"], [])
