"""Small tables that declare no keys, and what is inferred from them."""

import sqlite3
from contextlib import closing
from itertools import count

import cnsearch


def script(tables):
    """From `{"name(column, ...)": rows}`. A column's type is that of its first value."""
    statements = []
    for heading, rows in tables.items():
        name, _, columns = heading.rstrip(")").partition("(")
        firsts = [next((v for v in cells if v is not None), 0) for cells in zip(*rows, strict=True)]
        types = [{int: "BIGINT", str: "TEXT", float: "FLOAT8"}[type(first)] for first in firsts]
        declared = (f'"{c}" {t}' for c, t in zip(columns.split(", "), types, strict=True))
        values = (", ".join("NULL" if v is None else repr(v) for v in row) for row in rows)
        statements.append(f'CREATE TABLE "{name}" ({", ".join(declared)})')
        statements.append(f'INSERT INTO "{name}" VALUES ({"), (".join(values)})')
    return "; ".join(statements)


def inferred(tables, /, **config):
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(script(tables))
        with cnsearch.connect(connection, config=config, index=False) as database:
            return database.schema


def edges(schema):
    return sorted(map(repr, schema.foreign_keys))


def things(how_many=6):
    return [(number, f"thing {number}") for number in range(1, how_many + 1)]


def referring(*values):
    return list(zip(count(1), values))
