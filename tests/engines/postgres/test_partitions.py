"""A foreign key of a partition, or to one, counts where it holds for the whole table."""

import cnsearch

SCRIPT = """
create table site(id int primary key, name text);
create table event(id int, year int, site int, rare int, note text) partition by list(year);
create table old partition of event for values in (2020);
create table new(note text, rare int, site int, year int, id int) partition by hash(id);
create table new0 partition of new for values with (modulus 1, remainder 0);
alter table event attach partition new default;
alter table old add unique (id), add unique (id, year), add foreign key (site) references site,
    add foreign key (rare) references site;
alter table new add foreign key (site) references site;

create table part(id int primary key, note text) partition by hash(id);
create table part0 partition of part for values with (modulus 1, remainder 0);
create table remark(id int primary key, part int references part0, old int references old(id),
                    event int, year int, foreign key (event, year) references old(id, year));

insert into site values (1, 'quarry'), (2, 'mill');
insert into event values (1, 2020, 1, null, 'flood'), (1, 2022, 2, null, 'fire');
"""


def test_keys_are_lifted_where_that_is_sound(postgres):
    with cnsearch.connect(postgres.create(SCRIPT), config={"infer_keys": False}) as database:
        assert sorted(map(repr, database.schema.foreign_keys)) == [
            "event(site) → site(id)",
            "remark(event, year) → event(id, year)",
            "remark(part) → part(id)",
        ]
        queries = "quarry flood", "mill fire", "mill flood"
        assert [len(database.search(query)) for query in queries] == [1, 1, 0]
