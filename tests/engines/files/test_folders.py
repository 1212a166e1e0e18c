import gzip
from datetime import date

import duckdb
import pytest

import cnsearch

CLEAN = 'id,name,price,opened,zip\n1,"Café, bar",1234.5,2021-03-25,08001\n2,NA,,2019-11-02,12345\n'
SEMICOLONS = "id;name;price;opened;zip\n1;Café, bar;1.234,5;25.03.2021;08001\n2;NA;;2.11.2019;12345"
ROWS = [
    {"id": 1, "name": "Café, bar", "price": 1234.5, "opened": date(2021, 3, 25), "zip": "08001"},
    {"id": 2, "name": "NA", "price": None, "opened": date(2019, 11, 2), "zip": "12345"},
]
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).encode(),
    "semicolons": SEMICOLONS.encode(),
    "tabs": SEMICOLONS.replace(";", "\t").encode(),
    "declared separator": f"sep=;\n{SEMICOLONS}".encode(),
    "title": f"Shops, March 2024\n\n{CLEAN}".encode(),
    "padded title": f"Shops,,,,\nExported:,today,,,\n,,,,\n{CLEAN}".encode(),
    "empty rows": f"\n{CLEAN},,,,\n  \n".replace("\n2", "\n\n2").encode(),
    "empty column": CLEAN.replace("\n", ",\n").encode(),
    "spaces": CLEAN.replace("1,", "1 , ", 1).replace("id,", " id , ").encode(),
    "spreadsheet error": CLEAN.replace(",,", ",#DIV/0!,").encode(),
    "totals": f"{CLEAN}Total,,1234.5,,\n".encode(),
    "units": CLEAN.replace("zip\n", "zip\n,,€,(day),\n").encode(),
    "repeated header": CLEAN.replace("\n2", "\nid,name,price,opened,zip\n2").encode(),
    "joined files": CLEAN.replace("\n2", '\n\ufeff"id",name,price,opened,zip\n2').encode(),
    "missing number": CLEAN.replace(",,", ",n/a,").encode(),
}


def rows(source, table="shop", **config):
    with cnsearch.connect(source, config=config, index=False) as database:
        return [answer.rows[0].values for answer in database.search(table, k=None)]


def parquet(path, select):
    path.parent.mkdir(parents=True, exist_ok=True)
    duckdb.connect().execute(f"COPY ({select}) TO ? (FORMAT parquet)", [str(path)]).close()


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_a_csv_file_gives_the_same_rows_however_it_was_saved(tmp_path, saved):
    (tmp_path / "shop.csv").write_bytes(saved)
    assert sorted(rows(tmp_path), key=lambda row: row["id"]) == ROWS


@pytest.mark.parametrize(
    "text", ["Shops\n\nid,name\n1,x\n", "Shops, all\n\nid,name,town\n1,x,\n", ",name\n1,x\n"]
)
def test_the_header_of_a_narrow_table_is_found(tmp_path, text):
    (tmp_path / "shop.csv").write_text(text)
    assert [row["name"] for row in rows(tmp_path)] == ["x"]


def test_a_row_called_total_among_names_is_a_row(tmp_path):
    (tmp_path / "shop.csv").write_text("name,pumps\nShell,4\nTotal,6\n")
    assert sorted(row["name"] for row in rows(tmp_path)) == ["Shell", "Total"]


def test_a_code_page_is_asked_for_and_not_guessed(tmp_path):
    (tmp_path / "shop.csv").write_bytes(CLEAN.encode("cp1252"))
    (tmp_path / "town.csv.gz").write_bytes(gzip.compress("name\nŁódź\n".encode()))
    with pytest.raises(cnsearch.Error, match=r"Line 2 of .*shop.csv is not UTF-8.*csv_encoding"):
        rows(tmp_path)
    assert ROWS[0] in rows(tmp_path, csv_encoding="cp1252")
    assert rows(tmp_path, "town", csv_encoding="cp1252") == [{"name": "Łódź"}]


def test_values_in_doubt_stay_as_written(tmp_path):
    late = "".join(f"{n};01/02/2024;1,234;{n}\n" for n in range(300)) + "300;03/04/2024;5,678;x9\n"
    (tmp_path / "shop.csv").write_text(f"id;day;amount;code\n{late}")
    assert {"id": 7, "day": "01/02/2024", "amount": "1,234", "code": "7"} in rows(tmp_path)


@pytest.mark.parametrize(
    ("name", "saved", "message"),
    [
        ("shop.csv", b"id,name\n1,a\n2,b\n3,b,c\n", "Line 4 .* 3 cells, but the header has 2"),
        ("shop.csv", b"\n\n", "has no header"),
        ("shop.csv.gz", b"not packed", "Cannot read"),
        ("shop.parquet", b"not parquet", "Cannot read .*shop.parquet"),
        ("notes.txt", b"words", "no Parquet or CSV files"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, saved, message):
    (tmp_path / name).write_bytes(saved)
    with pytest.raises(cnsearch.Error, match=message):
        rows(tmp_path)


def test_files_are_joined_and_the_sql_runs_in_any_duckdb(tmp_path):
    folder = tmp_path / "it's [new]"
    parquet(folder / "visit" / "year=2024" / "part-0.parquet", "SELECT 1 id, 2 shop_id, 'rain' sky")
    parquet(folder / "visit" / "year=2025" / "part-0.parquet", "SELECT 2 id, 1 shop_id, 'snow' sky")
    (folder / "shop.csv").write_bytes(SAVED["title"])
    (folder / "._shop.csv").write_bytes(b"\0\5\x16")
    before = sorted(folder.rglob("*"))
    with cnsearch.connect(folder) as database:
        (answer,) = database.search("cafe snow 2025")
    values = tuple(value for row in answer.rows for value in row.values.values())
    assert duckdb.connect().execute(answer.sql).fetchall() == [values]
    assert sorted(folder.rglob("*")) == before


def test_changed_added_and_removed_files_are_noticed(tmp_path):
    folder = tmp_path / "data"
    parquet(folder / "a.parquet", "SELECT 1 id, 'amber' word")
    (folder / "b.csv").write_text("id,word\n1,birch\n")
    with cnsearch.connect(folder) as database:
        assert database.search("amber") and database.search("birch")
        (folder / "a.parquet").unlink()
        (folder / "b.csv").write_text("id,word\n1,cedar\n2,moss\n")
        parquet(folder / "c.parquet", "SELECT 1 id, 'delta' word")
        counts = [len(database.search(word)) for word in ("amber", "birch", "cedar", "delta")]
    assert counts == [0, 0, 1, 1]
