"""Every case of `cases/awkward.toml`, which lies beside the sample databases, and of
`messy.toml`, which has other instances in the same form."""

import json
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

import cnsearch
from tests.support.samples import DATA

FILE = DATA.parent / "cases" / "awkward.toml"
CASES = tomllib.loads(FILE.read_text(encoding="utf-8"))["case"] if FILE.exists() else []
MESSY = tomllib.loads(Path(__file__).with_name("messy.toml").read_text(encoding="utf-8"))["case"]
NOT_IN_SQLITE = ("create schema", "create type")


def named(cases):
    return pytest.mark.parametrize("case", list(cases), ids=lambda case: case["name"])


def check(case, source, cli):
    with cnsearch.connect(source) as database:
        results = database.search(case["query"])
        first = [
            f"{row.table}:{'|'.join(map(str, row.key.values()))}"
            if database.schema.tables[row.table].key
            else f"{row.table}:*"
            for row in (results[0].rows if results else ())
        ]
        assert sorted(first) == sorted(case["first"])
        if hidden := case.get("hidden"):
            assert hidden not in f"{results!r} {results._repr_html_()} {results[0].sql}"
            _, output, _ = cli("search", source, case["query"], "--format", "json")
            assert json.loads(output)["answers"]
            assert hidden not in output


def test_the_cases_are_there(shared_data):
    assert CASES


@named([case for case in CASES + MESSY if case.get("engines") != ["sqlite"]])
@pytest.mark.not_on_sqlite("the next test runs the cases that are for it")
def test_case(case, engine, create, cli):
    if engine not in case.get("engines", [engine]):
        pytest.skip(f"the case is not for {engine}")
    check(case, create(case["setup"]), cli)


@named(
    case
    for case in CASES + MESSY
    if "sqlite" in case.get("engines", ["sqlite"]) and not case["setup"].startswith(NOT_IN_SQLITE)
)
def test_case_in_sqlite(case, tmp_path, cli):
    with closing(sqlite3.connect(tmp_path / "case.sqlite")) as connection:
        connection.create_function("repeat", 2, lambda text, times: text * times)
        connection.executescript(case["setup"])
    check(case, tmp_path / "case.sqlite", cli)
