"""The values of a hidden key show nowhere, though other tables repeat them."""

import json
import pickle
import sqlite3
import tomllib
from contextlib import closing

import duckdb
import psycopg
import pytest

import cnsearch
from cnsearch.answers.render.export import answer_data

CLINIC = """
CREATE TABLE patient (ssn TEXT PRIMARY KEY, name TEXT);
CREATE TABLE chart (ssn TEXT PRIMARY KEY REFERENCES patient (ssn), blood TEXT);
CREATE TABLE visit (ssn TEXT REFERENCES chart (ssn), turn INT, reason TEXT,
    PRIMARY KEY (ssn, turn));
CREATE TABLE dose (id INT PRIMARY KEY, who TEXT, turn INT, drug TEXT,
    FOREIGN KEY (who, turn) REFERENCES visit (ssn, turn));
CREATE TABLE kin (a TEXT REFERENCES patient (ssn), b TEXT REFERENCES patient (ssn));
INSERT INTO patient VALUES ('zz1', 'alma'), ('zz2', 'boris');
INSERT INTO chart VALUES ('zz1', 'rare'), ('zz2', 'rare');
INSERT INTO visit VALUES ('zz1', 1, 'fever'), ('zz2', 1, 'fever'), ('zz2', 2, 'cough');
INSERT INTO dose VALUES (1, 'zz1', 1, 'aspirin'), (2, 'zz2', 2, 'syrup');
INSERT INTO kin VALUES ('zz1', 'zz2');
"""
HIDING = {"tables": {"patient": {"exclude_columns": ["ssn"]}}}
QUERIES = ["alma aspirin", "boris fever", "alma boris", "fever", "kin", "dose who", "visit -cough"]


@pytest.fixture(params=["duckdb", "postgres", "sqlite"])
def engine(request):
    return request.param


@pytest.fixture
def create(create, engine, tmp_path):
    def in_sqlite(script):
        with closing(sqlite3.connect(tmp_path / "data.sqlite")) as connection:
            connection.executescript(script)
        return str(tmp_path / "data.sqlite")

    return in_sqlite if engine == "sqlite" else create


def pasted(engine, source, sql):
    connect = {"duckdb": duckdb.connect, "postgres": psycopg.connect, "sqlite": sqlite3.connect}
    with closing(connect[engine](source)) as connection:
        return connection.execute(sql).fetchall()


def tables(results):
    return sorted(sorted(row.table for row in answer.rows) for answer in results)


def columns(database):
    return {table.name: [column.name for column in table.columns] for table in database.schema}


def test_an_excluded_key_shows_nowhere_and_still_joins(create, engine):
    source, statements = create(CLINIC), []
    with cnsearch.connect(source) as database:
        expected = [tables(database.search(query, k=None)) for query in QUERIES[:5]]
    with cnsearch.connect(source, config=HIDING) as database:
        assert [tables(database.search(query, k=None)) for query in QUERIES[:5]] == expected
        assert tables(database.search("alma aspirin", algorithm="gtf")) == expected[0]
        shown = [database.suggest("z"), list(database.search("zz*"))]
        for query in QUERIES:
            results = database.search(query)
            shown += [results._repr_html_(), *map(str, results), *map(repr, results)]
            shown += [*map(answer_data, results), *(group.label for group in results.groups())]
            assert b"zz1" not in pickle.dumps(results)
            statements += [each.sql for each in (*results, *results.groups())]
        with database.watch("alma aspirin") as watch:
            shown += [(str(event.answer), answer_data(event.answer)) for event in watch.poll()]
        assert "aspirin" in str(shown[-1])
    rows = [pasted(engine, source, sql) for sql in statements]
    assert all(rows) and "zz" not in str([shown, statements, rows])


def test_the_sql_of_a_network_finds_its_rows_without_naming_hidden_values(create, engine):
    source = create(CLINIC)
    with cnsearch.connect(source, config=HIDING) as database:
        expected = {q: len(database.search(q, k=None, max_size=3)) for q in QUERIES[1:5]}
        statements = {q: [n.sql for n in database.networks(q, max_size=3)] for q in expected}
    assert "zz" not in str(statements)
    for query, count in expected.items():
        assert sum(len(pasted(engine, source, sql)) for sql in statements[query]) == count > 0


def test_a_chain_of_keys_is_followed_through_an_excluded_table(connect):
    database = connect(CLINIC, config=HIDING | {"exclude_tables": ["patient", "chart"]})
    assert columns(database) == {"dose": ["id", "turn", "drug"], "visit": ["turn", "reason"]}
    assert tables(database.search("aspirin fever")) == [["dose", "visit"]]


def test_a_reference_to_a_secret_is_a_secret(connect):
    database = connect("""
        CREATE TABLE login (token TEXT PRIMARY KEY, place TEXT);
        CREATE TABLE click (login TEXT REFERENCES login (token), page TEXT);
        INSERT INTO login VALUES ('zz1', 'oslo'); INSERT INTO click VALUES ('zz1', 'home')""")
    assert not database.search("zz1")
    assert database.search("home")[0].rows[0].values == {"page": "home"}


@pytest.mark.parametrize("engine", ["duckdb"])
def test_a_reference_that_is_included_is_shown(connect):
    config = {"tables": HIDING["tables"] | {"dose": {"include_columns": ["who"]}}}
    shown = columns(connect(CLINIC, config=config))
    assert "who" in shown["dose"] and "ssn" not in shown["visit"]


@pytest.fixture
def exports(tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    (folder / "patient.csv").write_text("patient_id,name\nzz1,alma\nzz2,boris\nzz3,cleo\n")
    visits = "visit_id,patient_id,reason\n1,zz1,fever\n2,zz1,cough\n3,zz2,rash\n"
    (folder / "visit.csv").write_text(visits)
    return folder


def test_an_inferred_reference_is_hidden_and_stays_so_in_a_printed_configuration(
    exports, cli, tmp_path
):
    config = tmp_path / "config.toml"
    config.write_text('[tables.patient]\nexclude_columns = ["patient_id"]')
    for output in ("json", "csv", "tree"):  # all but the first remember the inferred keys
        status, out, _ = cli("search", exports, "fever", "--config", config, "--format", output)
        assert status == 0 and "zz" not in out
    assert "refers to an excluded key" in cli("schema", exports, "--config", config)[1]
    printed = tomllib.loads(cli("schema", exports, "--config", config, "--format", "toml")[1])
    with cnsearch.connect(exports, config=printed) as database:
        assert columns(database)["visit"] == ["visit_id", "reason"]


def test_a_configured_reference_is_hidden_and_joins(exports):
    key = {"columns": ["patient_id"], "references": "patient", "to": ["patient_id"]}
    settings = {"patient": {"exclude_columns": ["patient_id"]}, "visit": {"foreign_keys": [key]}}
    with cnsearch.connect(exports, config={"tables": settings}) as database:
        (answer,) = database.search("alma fever")
    assert "zz" not in json.dumps(answer_data(answer))
