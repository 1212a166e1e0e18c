"""NetBox's demo data, which comes as a dump for Postgres, copied into DuckDB."""

from pathlib import Path

import duckdb
import psycopg

from tests.support.parquet import configuration, foreign_key
from tests.support.samples import Loaded

_COLUMNS = """
SELECT table_name, array_agg(ARRAY[column_name, data_type]::text[] ORDER BY ordinal_position)
FROM information_schema.columns WHERE table_schema = 'public' GROUP BY 1 ORDER BY 1
"""
_KEYS = """
SELECT conrelid::regclass::text, own.attname, confrelid::regclass::text, other.attname
FROM pg_constraint JOIN pg_attribute own ON own.attrelid = conrelid AND own.attnum = conkey[1]
LEFT JOIN pg_attribute other ON other.attrelid = confrelid AND other.attnum = confkey[1]
WHERE contype IN ('p', 'f') AND connamespace = 'public'::regnamespace ORDER BY contype DESC, conname
"""
_SHARED_TYPES = {"smallint", "integer", "bigint", "boolean", "date", "timestamp with time zone"}


def in_duckdb(postgres: Loaded, folder: Path) -> Loaded:
    """Columns of other types than `_SHARED_TYPES` become text. Every key has one column."""
    path, rows = folder / "netbox.duckdb", folder / "netbox-table.csv"
    with psycopg.connect(postgres.source) as source, duckdb.connect(path) as target:
        for table, columns in source.execute(_COLUMNS).fetchall():
            typed = (f'"{c}" {kind if kind in _SHARED_TYPES else "text"}' for c, kind in columns)
            target.execute(f'CREATE TABLE "{table}" ({", ".join(typed)})')
            with source.cursor().copy(f'COPY "{table}" TO STDOUT (FORMAT csv, HEADER)') as copy:
                rows.write_bytes(b"".join(map(bytes, copy)))
            options = "HEADER, AUTO_DETECT false, ALLOW_QUOTED_NULLS false"
            target.execute(f"COPY \"{table}\" FROM '{rows}' ({options})")
        keys: dict[str, tuple[object, ...]] = {}
        for table, column, parent, to in source.execute(_KEYS):
            keys[table] = (*keys[table], foreign_key(column, parent, to)) if to else (column,)
    return Loaded(str(path), folder / "netbox-duckdb.index", configuration(keys))
