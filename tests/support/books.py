"""A database small enough for tests in which each search is slow, and what those tests share."""

import time

BOOKS = """
CREATE TABLE author (id int, name text);
CREATE TABLE book (id int, body text, author int);
INSERT INTO author VALUES (1, 'Ada King'), (2, 'The Who'), (3, 'Grace King'), (4, 'Ada Byron');
INSERT INTO book VALUES (1, 'Notes on engines', 1), (2, 'Engine rooms', 3), (3, 'Songs', 2),
    (4, 'Who made the songs', 1), (5, 'Engines', NULL)
"""
KEYS = {
    "infer_keys": False,
    "tables": {
        "author": {"primary_key": ["id"]},
        "book": {
            "primary_key": ["id"],
            "foreign_keys": [{"columns": ["author"], "references": "author"}],
        },
    },
}


def listed(results):
    assert results.complete, results.warnings
    return [(a.score, [(row.table, row.key, row.matches) for row in a.rows]) for a in results]


def wait_for(condition):
    give_up = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.2)


def write_tables(spark):
    """The same kind of data, as tables of Spark's catalogue."""
    rows = {
        "author (id, name)": "(1, 'Ada King'), (2, 'Grace King')",
        "book (id, body, author)": "(1, 'Notes on engines', 1), (2, 'Engine rooms', 2)",
    }
    for table, values in rows.items():
        name = table.split()[0]
        spark.sql(f"CREATE TABLE {name} USING parquet AS SELECT * FROM VALUES {values} AS {table}")
