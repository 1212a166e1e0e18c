"""No name or cell of a database can steer a terminal or run in a spreadsheet."""

import csv
import io
import re
import sqlite3
from contextlib import closing

import pytest

CODES = "\x1b]0;title\x07\x9b2J\u202e\r\x08"
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", " =1+1", "\t=1+1", "\r=1+1", "\n=1+1"]


@pytest.fixture
def source(tmp_path):
    parent, child = f"=shelf{CODES}", f"@box{CODES}"
    with closing(sqlite3.connect(tmp_path / "data.sqlite")) as connection, connection:
        connection.executescript(
            f"""create table "{parent}"("+id{CODES}" text primary key, "-name{CODES}" text);
            create table "{child}"(id int primary key, "on{CODES}" text references "{parent}",
                                   label text, weight int)"""
        )
        connection.execute(f'insert into "{parent}" values (?, ?)', (CODES, f"attic {CODES}"))
        connection.executemany(
            f'insert into "{child}" values (?, ?, ?, -5)',
            [(number, CODES, f"{text} lamp") for number, text in enumerate(FORMULAS)],
        )
    return tmp_path / "data.sqlite"


@pytest.mark.parametrize(
    "command",
    [
        *(f"search attic,lamp --sql --format {name}" for name in ("json", "jsonl", "csv")),
        "search attic,lamp --sql --explain",
        "search attic,lamp --sql --reading 1",
        "search attic,lamp --sql --reading 1 --format csv",
        "networks attic,lamp --sql",
        "schema",
        *(f"schema --format {name}" for name in ("json", "toml", "mermaid", "dot")),
        "index",
    ],
)
def test_no_command_passes_a_control_code_on(cli, source, command):
    name, *arguments = command.split()
    status, out, err = cli(name, source, *arguments)
    assert status == 0 and (name == "index" or "shelf" in out)
    assert not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]", out + err)


@pytest.mark.parametrize("arguments", [["--sql"], ["--reading", 1]])
def test_no_cell_of_a_csv_file_is_a_formula(cli, source, arguments):
    out = cli("search", source, "attic lamp", "--format", "csv", *arguments)[1]
    cells = [cell for line in csv.reader(io.StringIO(out)) for cell in line]
    assert sum("1+1 lamp" in cell for cell in cells) >= len(FORMULAS) - 1
    starts_like_one = {cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))}
    assert all(re.fullmatch(r"-[\d.]+", cell) for cell in starts_like_one)
    assert "-5" in starts_like_one or "--sql" in arguments  # a number stays one
