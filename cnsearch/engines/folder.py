"""Parquet and CSV files, read through a DuckDB database in memory."""

import glob
import hashlib
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from sqlglot import exp

from cnsearch.deadline import Deadline
from cnsearch.engines.base import Engine, Session
from cnsearch.engines.catalogue import CatalogueTable, TablePath
from cnsearch.engines.csv_loading import load_csv
from cnsearch.engines.dialect import call
from cnsearch.engines.duckdb import (
    SETTINGS,
    Connection,
    Cursors,
    DuckDBDialect,
    DuckDBSession,
    apply_settings,
    differing_settings,
)
from cnsearch.engines.files import file_version, is_parquet, table_files
from cnsearch.errors import Error, first_line


class _FolderDialect(DuckDBDialect):
    def __init__(self) -> None:
        self.readers: dict[str, exp.Expr] = {}
        """For each table, what reads its files."""

    def portable(self, select: exp.Select) -> exp.Select:
        """The tables exist only here, so a statement to paste reads the files."""
        for table in list(select.find_all(exp.Table)):
            if reader := self.readers.get(table.name):
                table.replace(exp.alias_(reader, table.alias, table=True))
        return select


class Folder(Engine):
    """A Parquet file is read in place. A CSV file is loaded, and loaded again when it changes."""

    def __init__(self, path: Path, csv_encoding: str | None) -> None:
        self._path = path.resolve()
        self._encoding = csv_encoding
        self.identity = f"files:{self._path}"
        self.dialect = self._dialect = _FolderDialect()
        self._lock = threading.Lock()
        self._versions: dict[str, str] = {}
        # DuckDB would spill into the working directory.
        self._scratch = TemporaryDirectory(prefix="cnsearch-")
        self._database = duckdb.connect(config={"temp_directory": f"{self._scratch.name}/spill"})
        # In a notebook with no widgets, DuckDB refuses even to turn off a bar that is off.
        changed = differing_settings(self._database)
        apply_settings(self._database, {name: SETTINGS[name] for name in changed})
        self._cursors = Cursors(self._database.cursor())

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        with self._lock, deadline.paused():
            self._catch_up()
            versions = dict(self._versions)
        with (
            self._cursors.transaction(deadline) as cursor,
            _FolderSession(self._dialect, deadline, cursor.connection, versions) as session,
        ):
            yield session

    def close(self) -> None:
        self._cursors.close()
        self._database.close()
        self._scratch.cleanup()

    def _catch_up(self) -> None:
        tables = table_files(self._path)
        if not tables:
            fault = "is empty" if self._path.is_file() else "has no Parquet or CSV files with data"
            raise Error(f"{self._path} {fault}. Check the path, or export the data again.")
        versions = {
            name: f"{self._encoding} {[str(file) for file in files]} {file_version(files)}"
            for name, files in tables.items()
        }
        for name in [name for name, old in self._versions.items() if old != versions.get(name)]:
            self._drop(name)
        for name in [name for name in tables if name not in self._versions]:
            try:
                self._dialect.readers[name] = self._create(name, tables[name])
            except duckdb.Error as cause:
                reason = first_line(cause)
                raise Error(f"Cannot read {tables[name][0]}: {reason}. Mend or move it.") from None
            self._versions[name] = versions[name]

    def _drop(self, name: str) -> None:
        kind = "VIEW" if isinstance(self._dialect.readers[name], exp.Table) else "TABLE"
        self._database.execute(f"DROP {kind} {self.dialect.quoted([name])}")
        del self._versions[name]

    def _create(self, name: str, files: list[Path]) -> exp.Expr:
        if not is_parquet(files[0]):
            scratch = Path(self._scratch.name)
            select = load_csv(
                self._database, self.dialect.quoted([name]), files[0], self._encoding, scratch
            )
            return select.subquery(copy=False)
        paths = [exp.Literal.string(glob.escape(str(file))) for file in files]
        parts = [exp.Array(expressions=paths), exp.column("union_by_name").eq(True)]
        reader = exp.Table(this=call("read_parquet", *(parts if files[1:] else paths)))
        self._database.execute(
            f"CREATE VIEW {self.dialect.quoted([name])} AS FROM {reader.sql('duckdb')}"
        )
        return reader


class _FolderSession(DuckDBSession):
    def __init__(
        self,
        dialect: DuckDBDialect,
        deadline: Deadline,
        connection: Connection,
        versions: dict[str, str],
    ) -> None:
        self._hashes = {("main", name): _hashed(version) for name, version in versions.items()}
        version = _hashed(repr(sorted(self._hashes.items())))
        super().__init__(dialect, deadline, connection, version, set())

    def catalogue(self) -> list[CatalogueTable]:
        return [replace(table, is_view=False) for table in super().catalogue()]

    def activity(self, tables: Collection[TablePath]) -> dict[TablePath, str]:
        return {path: self._hashes[path] for path in tables if path in self._hashes}

    def guarded(self) -> Collection[TablePath]:
        return ()


def _hashed(text: str) -> str:
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:32]
