"""SQL on real engines, for setting up tests and benchmarks."""

from pathlib import Path

import duckdb
import psycopg


def execute(
    source: str | Path, script: str, *, read_only: bool = False
) -> list[tuple[object, ...]]:
    """Run SQL as the database's owner would, with the engine's own driver."""
    if str(source).startswith("postgresql://"):
        with psycopg.connect(str(source), autocommit=True) as connection:
            cursor = connection.execute(script.encode())
            return [] if cursor.description is None else cursor.fetchall()
    with duckdb.connect(source, read_only=read_only) as file:
        return file.execute(script).fetchall()
