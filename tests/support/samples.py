"""The public sample databases, read in place from `../shared/data` (or `CNSEARCH_DATA`)."""

import gzip
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

import cnsearch
from tests.support.engines import execute
from tests.support.postgres_server import PostgresServer

DATA = Path(os.environ.get("CNSEARCH_DATA") or Path(__file__).parents[3] / "shared" / "data")


@dataclass(frozen=True)
class Loaded:
    """A database that is ready to search."""

    source: str
    index: Path
    config: Path | dict[str, Any] | None = None

    def connect(self) -> cnsearch.Database:
        return cnsearch.connect(self.source, config=self.config, index=self.index)


def in_postgres(name: str, server: PostgresServer, folder: Path) -> Loaded:
    url = server.create(gzip.decompress((DATA / name / "postgres.sql.gz").read_bytes()).decode())
    execute(url, "VACUUM ANALYZE")
    return Loaded(url, folder / f"{name}-postgres.index")


def in_duckdb(name: str, folder: Path) -> Loaded:
    """The Parquet files in one DuckDB file, with the keys in a configuration."""
    path = folder / f"{name}.duckdb"
    load_parquet(DATA / name / "parquet", path)
    return Loaded(str(path), folder / f"{name}-duckdb.index", DATA / name / "keys.toml")


def load_parquet(folder: Path, path: Path) -> None:
    with duckdb.connect(path) as connection:
        for file in sorted(folder.glob("*.parquet")):
            load = f'CREATE OR REPLACE TABLE "{file.stem}" AS FROM read_parquet(?)'
            connection.execute(load, [str(file)])
