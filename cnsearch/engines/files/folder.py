"""Parquet and CSV files, read through a DuckDB database in memory."""

import hashlib
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from duckdb import DuckDBPyConnection
from sqlglot import exp

from cnsearch.engines.base import Engine, Session
from cnsearch.engines.catalogue import CatalogueTable, TablePath
from cnsearch.engines.descriptors import database_format
from cnsearch.engines.dialect import call
from cnsearch.engines.duckdb.dialect import DuckDBDialect
from cnsearch.engines.duckdb.session import (
    SETTINGS,
    CursorPool,
    DuckDBSession,
    apply_settings,
    differing_settings,
)
from cnsearch.engines.files.csv_loading import load_csv
from cnsearch.engines.files.delta import current_parts, log_files
from cnsearch.engines.files.lakes import DELTA, Unsupported, enclosing_lake, lake_format
from cnsearch.engines.files.listing import TableFiles, file_version, is_parquet, table_files
from cnsearch.engines.files.parquet import folder_reader, parts_reader
from cnsearch.errors import Error, first_line
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.waiting import turn

_OTHER_WAYS = "Search it through Spark, or export its rows as Parquet"


class _FolderDialect(DuckDBDialect):
    def __init__(self) -> None:
        self.readers: dict[str, exp.Expr] = {}
        """For each table, the expression that reads its files."""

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
        if self._path.is_dir() and (lake := enclosing_lake(self._path)):
            raise Error(
                f"{self._path} is part of the {lake_format(lake)} table {lake}, and may hold rows "
                "that are deleted. Give the table's own folder."
            )
        self._encoding = csv_encoding
        self.identity = f"files:{self._path}"
        self.dialect = self._dialect = _FolderDialect()
        self._lock = threading.RLock()
        self._versions: dict[str, str] = {}
        self._loaded: set[str] = set()
        """The tables that are held in memory. The others are views of their files."""
        # DuckDB would spill into the working directory.
        self._scratch = TemporaryDirectory(prefix="cnsearch-")
        self._database = duckdb.connect(config={"temp_directory": f"{self._scratch.name}/spill"})
        # In a notebook with no widgets, DuckDB refuses even to turn off a bar that is off.
        changed = differing_settings(self._database)
        apply_settings(self._database, {name: SETTINGS[name] for name in changed})
        self._cursors = CursorPool(self._database.cursor())

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        with turn(self._lock, deadline, "another search was loading files"), deadline.paused():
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
        versions = {name: self._version(table) for name, table in tables.items()}
        for name in [name for name, old in self._versions.items() if old != versions.get(name)]:
            self._drop(name)
        for name in [name for name in tables if name not in self._versions]:
            try:
                self._dialect.readers[name] = self._create(name, tables[name])
            except (duckdb.Error, OSError) as cause:
                file, reason = tables[name].files[0], first_line(cause)
                raise Error(f"Cannot read {file}: {reason}. Mend or move it.") from None
            self._versions[name] = versions[name]

    def _version(self, table: TableFiles) -> str:
        files = table.files
        if files == [table.root]:
            files = log_files(table.root) or files
        return f"{self._encoding} {[str(file) for file in files]} {file_version(files)}"

    def _drop(self, name: str) -> None:
        kind = "TABLE" if name in self._loaded else "VIEW"
        self._database.execute(f"DROP {kind} {self.dialect.quoted([name])}")
        self._loaded.discard(name)
        del self._versions[name]

    def _create(self, name: str, table: TableFiles) -> exp.Expr:
        """Make the table or view. Returns the expression that reads the table's files."""
        quoted, first = self.dialect.quoted([name]), table.files[0]
        try:
            _check_plain_files(table)
            if first.is_file() and not is_parquet(first):
                scratch = Path(self._scratch.name)
                select = load_csv(self._database, quoted, first, self._encoding, scratch)
                self._loaded.add(name)
                return select.subquery(copy=False)
            reader = _reader(table)
        except Unsupported as reason:
            if table.root == self._path:
                raise Error(f"Cannot read {table.root}: {reason}. {_OTHER_WAYS}.") from None
            reader = _refusing(f"{table.root} is not searched: {reason}")
        self._database.execute(f"CREATE VIEW {quoted} AS FROM {reader.sql('duckdb')}")
        return reader


def _check_plain_files(table: TableFiles) -> None:
    """Refuse a database named like a table's file. Reading it would drop this process's locks."""
    for file in table.files:
        if kind := database_format(file):
            raise Unsupported(f"{file.name} is a {kind} database, which is a source of its own")


def _reader(table: TableFiles) -> exp.Expr:
    lake = next((file for file in table.files if file.is_dir()), None)
    if lake is None:
        return folder_reader(table.root, table.files)
    if lake != table.root:
        raise Unsupported(f"its part {lake.name} is a {lake_format(lake)} table of its own")
    if (kind := lake_format(lake)) != DELTA:
        raise Unsupported(
            f"cnsearch cannot tell the current rows of {kind} tables from deleted ones"
        )
    return parts_reader(current_parts(lake, log_files(lake)))


def _refusing(reason: str) -> exp.Expr:
    """A table that fails when it is read, so that `exclude_tables` can leave it out."""
    failure = call("error", exp.convert(reason))
    column = exp.alias_(exp.convert(""), "unreadable")
    return exp.select(column).where(failure).subquery()


class _FolderSession(DuckDBSession):
    def __init__(
        self,
        dialect: DuckDBDialect,
        deadline: Deadline,
        connection: DuckDBPyConnection,
        versions: dict[str, str],
    ) -> None:
        self._hashes = {("main", name): _hashed(version) for name, version in versions.items()}
        version = _hashed(repr(sorted(self._hashes.items())))
        super().__init__(dialect, deadline, connection, version, set())

    def catalogue(self) -> list[CatalogueTable]:
        return [replace(table, is_view=False) for table in super().catalogue()]

    def stamps(self, tables: Collection[TablePath]) -> dict[TablePath, str]:
        return {path: self._hashes[path] for path in tables if path in self._hashes}

    def guarded(self) -> Collection[TablePath]:
        return ()


def _hashed(text: str) -> str:
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:32]
