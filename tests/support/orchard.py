"""A database of two tables, for tests that are about something other than the answers."""

ORCHARD = """
create table grower(id int primary key, name text, visits float8);
create table tree(id int primary key, grower int references grower(id), kind text);
insert into grower values (1, 'Marta', 0), (2, 'Osip', 0);
insert into tree values (1, 1, 'quince'), (2, 2, 'medlar'), (3, 2, 'quince');
"""


def found(database, query, **options):
    """Each answer as a text such as `grower:1 tree:1`, in alphabetical order."""
    return sorted(
        " ".join(sorted(f"{row.table}:{next(iter(row.key.values()))}" for row in answer.rows))
        for answer in database.search(query, **options)
    )
