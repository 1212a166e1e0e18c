"""Keys as each engine's catalogue declares them."""

from contextlib import closing

import pytest

import cnsearch
from cnsearch.engines.postgres.engine import Postgres
from cnsearch.runtime.deadline import Deadline
from tests.support.orchard import found


def edges(database):
    return sorted(map(repr, database.schema.foreign_keys))


@pytest.mark.not_on_sqlite("it has no schemas")
def test_composite_parallel_and_self_referring_keys_in_several_schemas(connect):
    database = connect(
        """create schema eu;
        create table shelf(aisle int, bay int, primary key (bay, aisle));
        create table box(id int primary key, within int references box(id), x int, y int,
                         foreign key (y, x) references shelf(bay, aisle));
        create table move(source int references box(id), target int references box(id));
        create table eu.box(maybe text unique, code text not null unique);
        create table eu.tag(id int primary key, box text references eu.box(code))""",
        config={"infer_keys": False},
    )
    assert {table.name: table.primary_key for table in database.schema} == {
        "box": ("id",),
        "eu.box": ("code",),
        "eu.tag": ("id",),
        "move": (),
        "shelf": ("bay", "aisle"),
    }
    assert edges(database) == [
        "box(within) → box(id)",
        "box(y, x) → shelf(bay, aisle)",
        "eu.tag(box) → eu.box(code)",
        "move(source) → box(id)",
        "move(target) → box(id)",
    ]


def test_a_cycle_of_keys(create, engine):
    script = """create table land(id int primary key, capital int, name text);
        create table town(id int primary key, land int references land(id), name text);
        insert into land values (1, 7, 'Peru'); insert into town values (7, 1, 'Lima');"""
    config = {"infer_keys": False}
    if engine == "postgres":
        script += "alter table land add foreign key (capital) references town"
    else:  # DuckDB cannot declare a cycle
        key = {"columns": ["capital"], "references": "town"}
        config["tables"] = {"land": {"foreign_keys": [key]}}
    with cnsearch.connect(create(script), config=config) as database:
        assert edges(database) == ["land(capital) → town(id)", "town(land) → land(id)"]
        assert found(database, "peru lima") == ["land:1 town:7"]


def test_postgres_lists_views_and_usable_indexes(postgres):
    url = postgres.create(
        """create table t(id int primary key, a int, b text, c int[]);
        create index on t(a, lower(b), id); create index on t(b) include (a);
        create index on t(b, a) where a > 0; create index on t using gin (c);
        create index on t(lower(b));
        create view v as table t; create materialized view m as table t;
        create materialized view empty as table t with no data"""
    )
    with closing(Postgres(url)) as engine, engine.session(Deadline()) as session:
        assert {t.name: (t.is_view, t.indexes) for t in session.catalogue()} == {
            "t": (False, [("id",), ("b",), ("a",)]),
            "v": (True, []),
            "m": (True, []),
        }


def test_a_postgres_key_does_not_hold_across_inheriting_tables(postgres):
    url = postgres.create(
        """create table log(id int primary key, note text); create table old() inherits (log);
        insert into log values (1, 'flood'); insert into old values (1, 'drought')"""
    )
    with cnsearch.connect(url, config={"exclude_tables": ["old"]}) as database:
        assert found(database, "drought") == found(database, "flood") == ["log:1"]
