"""Giving a benchmark's own Postgres database indexes on its foreign keys, and taking them away."""

from cnsearch.engines.postgres.dialect import PostgresDialect
from cnsearch.schema.advice import missing_indexes
from tests.support.engines import execute
from tests.support.samples import Loaded

_PLAIN_INDEXES = """
SELECT indexrelid::regclass::text FROM pg_index JOIN pg_class ON oid = indexrelid
WHERE relnamespace = 'public'::regnamespace AND NOT indisunique
"""


def add_indexes(loaded: Loaded) -> None:
    """Those that `cnsearch schema` lists as missing."""
    with loaded.connect() as database:
        missing = missing_indexes(database.schema)
    for table, columns in missing:
        execute(loaded.source, PostgresDialect().create_index(table.path, columns))


def drop_indexes(loaded: Loaded) -> None:
    for (name,) in execute(loaded.source, _PLAIN_INDEXES):
        execute(loaded.source, f"DROP INDEX {name}")
