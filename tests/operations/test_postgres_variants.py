"""What only some versions or encodings of Postgres have."""

import cnsearch
from tests.support.engines import execute
from tests.support.orchard import found

PERIODS = """
create extension btree_gist;
create table tariff(id int, valid daterange, name text, primary key (id, valid without overlaps));
create table booking(id int primary key, tariff int, stay daterange, guest text,
                     foreign key (tariff, period stay) references tariff (id, period valid));
insert into tariff values (1, '[2024-01-01,2024-07-01)', 'winter');
insert into booking values (1, 1, '[2024-02-01,2024-02-09)', 'Ines');
"""


def test_a_key_with_a_period_is_not_joined_by_equality_and_is_named(primary):
    primary.require(18)
    url = primary.create(PERIODS)
    with cnsearch.connect(url) as database:
        assert not database.schema.foreign_keys
        assert "from booking to tariff has a PERIOD" in database.search("ines winter").warnings[0]
    key = {"columns": ["tariff"], "references": "tariff", "to": ["id"]}
    config = {"tables": {"booking": {"foreign_keys": [key]}}}
    with cnsearch.connect(url, config=config) as database:
        results = database.search("ines winter")
        assert len(results) == 1 and not results.warnings


def test_an_excluded_key_does_not_show_through_a_key_with_a_period(primary):
    primary.require(18)
    config = {"tables": {"tariff": {"exclude_columns": ["id"]}}}
    with cnsearch.connect(primary.create(PERIODS), config=config) as database:
        assert "tariff" not in database.search("ines")[0].rows[0].values


def test_a_not_null_that_is_not_valid_makes_no_key(primary):
    primary.require(18)
    url = primary.create(
        """create table guest(code text unique, name text);
        insert into guest values (null, 'Ines'), (null, 'Ruth');
        alter table guest add not null code not valid"""
    )
    with cnsearch.connect(url) as database:
        assert len(database.search("ines")) == 1


def test_accents_are_folded_in_a_database_with_no_encoding(primary):
    execute(primary.url(), "create database bands encoding 'SQL_ASCII' template template0")
    execute(
        url := primary.url("bands") + "&client_encoding=utf8",
        "create table band(id int primary key, name text);insert into band values (1, 'Motörhead')",
    )
    for index in (None, False):
        with cnsearch.connect(url, index=index) as database:
            assert found(database, "motorhead", correct=False) == ["band:1"]
