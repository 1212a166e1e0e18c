import json
import sqlite3
import tomllib
from contextlib import closing

import pytest

from tests.support.engines import execute

SHOP = """
CREATE TABLE maker (id INT PRIMARY KEY, name TEXT, password TEXT);
CREATE TABLE "odd ""item"" x" (id INT, maker_id INT, name TEXT);
CREATE TABLE part (id INT PRIMARY KEY, made_by INT REFERENCES maker (id));
CREATE TABLE note (body TEXT);
INSERT INTO maker VALUES (1, 'Acme', 'x'); INSERT INTO "odd ""item"" x" VALUES (1, 1, 'Anvil')
"""


@pytest.fixture
def source(tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as connection:
        connection.executescript(SHOP)
    return tmp_path / "shop.db"


def described(cli, source, *options):
    return json.loads(cli("schema", source, "--format", "json", *options)[1])


def test_the_listing_marks_guesses_secrets_and_unjoined_tables(cli, source):
    lines = cli("schema", source)[1].splitlines()
    assert "  refers   maker_id → maker  (inferred)" in lines
    assert "  refers   made_by → maker" in lines
    assert "  secret   password (include_columns would show it)" in lines
    assert "Nothing joins: note." in lines


def test_the_toml_gives_the_same_schema_and_keeps_other_settings(cli, source, tmp_path):
    given, printed = tmp_path / "given.toml", tmp_path / "printed.toml"
    given.write_text(
        'language = "none"\n[synonyms]\n"a b" = ["c"]\n[tables.MAKER]\nweights.name = 2'
    )
    text = cli("schema", source, "--format", "toml", "--config", given)[1]
    printed.write_text(text)
    settings = tomllib.loads(text)
    assert (settings["language"], settings["synonyms"]) == ("none", {"a b": ["c"]})
    assert settings["tables"]["maker"]["weights"] == {"name": 2}
    assert text.count("# inferred") == 2
    again = json.dumps(described(cli, source, "--config", printed))
    assert again == json.dumps(described(cli, source)).replace(
        'inferred": true', 'inferred": false'
    )


def test_diagrams_dash_inferred_keys_and_escape_names(cli, source):
    mermaid = cli("schema", source, "--format", "mermaid")[1].splitlines()
    assert {'  t2["odd #34;item#34; x"]', '  t2 -.->|"maker_id"| t0'} <= set(mermaid)
    assert '  t3 -->|"made_by"| t0' in mermaid
    dot = cli("schema", source, "--format", "dot")[1].splitlines()
    assert r'  "odd \"item\" x" -> "maker" [label="maker_id", style=dashed];' in dot


def test_the_advised_indexes_can_be_made_in_sqlite(cli, source):
    advice = described(cli, source)["missing_indexes"]
    assert [index["columns"] for index in advice] == [["maker_id"], ["made_by"]]
    with closing(sqlite3.connect(source)) as connection:
        connection.executescript("; ".join(index["sql"] for index in advice))
    assert not described(cli, source)["missing_indexes"]


def test_indexes_are_advised_only_where_the_engine_needs_them(cli, create, engine):
    source = create(SHOP)
    advice = described(cli, source)["missing_indexes"]
    assert len(advice) == {"postgres": 2, "duckdb": 0, "sqlite": 2}[engine]
    for index in advice:
        execute(source, index["sql"])
    assert not described(cli, source)["missing_indexes"]
