"""Loading Parquet files, whose keys a configuration gives, into DuckDB and Postgres."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import duckdb
import psycopg
import pyarrow as pa
from psycopg import sql
from pyarrow import csv, parquet

from tests.support.postgres_server import PostgresServer


def foreign_key(columns: str, references: str, to: str = "") -> dict[str, Any]:
    """An entry of the configuration. Names are separated by spaces."""
    return {"columns": columns.split(), "references": references, "to": (to or columns).split()}


def configuration(keys: Mapping[str, tuple[Any, ...]]) -> dict[str, Any]:
    """From each table's primary key, followed by its foreign keys."""
    tables = {
        table: {"primary_key": primary.split(), "foreign_keys": foreign}
        for table, (primary, *foreign) in keys.items()
    }
    return {"infer_keys": False, "tables": tables}


def to_duckdb(files: Iterable[Path], path: Path) -> str:
    with duckdb.connect(path) as connection:
        for file in files:
            load = f'CREATE OR REPLACE TABLE "{file.stem}" AS FROM read_parquet(?)'
            connection.execute(load, [str(file)])
    return str(path)


def to_postgres(
    files: Iterable[Path], config: Mapping[str, Any], server: PostgresServer, *, indexes: bool
) -> str:
    """Tables get their primary keys, and with `indexes` an index on each foreign key."""
    url = server.create()
    with psycopg.connect(url, autocommit=True) as connection:
        for file in files:
            _copy(file, connection)
            keys = config["tables"][file.stem]
            statements = [("ALTER TABLE {} ADD PRIMARY KEY ({})", keys["primary_key"])]
            for key in keys["foreign_keys"] if indexes else ():
                statements.append(("CREATE INDEX ON {} ({})", key["columns"]))
            for statement, columns in statements:
                if columns:
                    names = sql.SQL(", ").join(map(sql.Identifier, columns))
                    connection.execute(sql.SQL(statement).format(sql.Identifier(file.stem), names))
        connection.execute("VACUUM ANALYZE")
    return url


def _copy(file: Path, connection: psycopg.Connection) -> None:
    name = sql.Identifier(file.stem)
    with duckdb.connect() as reader:
        described = reader.execute("DESCRIBE FROM read_parquet(?)", [str(file)]).fetchall()
    spelled = {"DOUBLE": "DOUBLE PRECISION", "TIMESTAMP_NS": "TIMESTAMP"}
    columns = sql.SQL(", ").join(
        sql.Identifier(column) + sql.SQL(f" {spelled.get(kind, kind)}")
        for column, kind, *_ in described
    )
    connection.execute(sql.SQL("CREATE TABLE {} ({})").format(name, columns))
    with connection.cursor().copy(sql.SQL("COPY {} FROM STDIN (FORMAT csv)").format(name)) as copy:
        for batch in parquet.ParquetFile(file).iter_batches():
            # The CSV writer does not take string views.
            plain = [c.cast(pa.string()) if c.type == pa.string_view() else c for c in batch]
            text = io.BytesIO()
            options = csv.WriteOptions(include_header=False)
            csv.write_csv(pa.record_batch(plain, batch.schema.names), text, options)
            copy.write(text.getvalue())
