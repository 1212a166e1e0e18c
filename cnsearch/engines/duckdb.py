"""The DuckDB adapter. The file is opened read-only, and a session is one transaction."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from sqlglot import exp

from cnsearch.deadline import Deadline
from cnsearch.engines.base import Engine, Rows, Session, Statement
from cnsearch.engines.catalogue import CatalogueTable, Column, TablePath
from cnsearch.engines.dialect import Dialect, call, cast
from cnsearch.engines.duckdb_catalogue import read_catalogue
from cnsearch.errors import Error, first_line

Connection = duckdb.DuckDBPyConnection


class DuckDBDialect(Dialect):
    name = "duckdb"

    def by_code_point(self, text: exp.Expr) -> exp.Expr:
        return call("ENCODE", text)

    def parse_binary(self, text: str) -> bytes:
        return text.encode("ascii").decode("unicode_escape").encode("latin-1")


class DuckDB(Engine):
    dialect = DuckDBDialect()

    def __init__(self, path: Path) -> None:
        path = path.resolve()
        self.identity = f"duckdb:{path}"
        self._database = _open_read_only(path)
        self._idle: list[Connection] = []
        # No other process can write to the file while it is open here.
        self._version = _file_version(path)

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        with _translated(deadline):
            connection = self._connection()
            connection.begin()
        try:
            yield DuckDBSession(connection, self._version, deadline)
        finally:
            with suppress(duckdb.Error):
                connection.rollback()
                self._idle.append(connection)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()
        self._database.close()

    def _connection(self) -> Connection:
        with suppress(IndexError):
            return self._idle.pop()
        connection = self._database.cursor()
        # The time zone fixes the text form of timestamps, which keys in the index depend on.
        connection.execute("SET SESSION TimeZone = 'UTC'; SET SESSION enable_progress_bar = false")
        return connection


class DuckDBSession(Session):
    def __init__(self, connection: Connection, version: str, deadline: Deadline) -> None:
        super().__init__(DuckDB.dialect, deadline)
        self._connection = connection
        self._version = version

    def catalogue(self) -> list[CatalogueTable]:
        return read_catalogue(self)

    def version(self) -> str:
        return self._version

    def checksums(self, tables: Mapping[TablePath, Sequence[Column]]) -> dict[TablePath, str]:
        return self.aggregate({path: _checksum(columns) for path, columns in tables.items()})

    def resume(self) -> None:
        with _translated(self.deadline):
            self._connection.rollback()
            self._connection.begin()

    def _fetch(self, statement: Statement) -> Rows:
        with _translated(self.deadline):
            return self._execute(statement).fetchall()

    @contextmanager
    def _open(self, statement: Statement) -> Iterator[Callable[[int], Rows]]:
        with _translated(self.deadline):
            yield self._execute(statement).fetchmany

    def _execute(self, statement: Statement) -> Connection:
        return self._connection.execute(statement.sql, list(map(list, statement.parameters)))

    def _cancel(self) -> None:
        with suppress(duckdb.Error):
            self._connection.interrupt()


def _checksum(columns: Sequence[Column]) -> exp.Expr:
    cells = [exp.column(column.name, quoted=True) for column in columns]
    # DuckDB mixes several arguments weakly, so that changes could cancel out in the sum.
    return cast(call("SUM", call("HASH", call("HASH", *cells))), "TEXT")


def _open_read_only(path: Path) -> Connection:
    try:
        return duckdb.connect(path, read_only=True)
    except duckdb.Error as cause:
        reason = first_line(cause)
        if isinstance(cause, duckdb.ConnectionException | duckdb.ResourceInUseException):
            message = f"{path} is locked: this program has it open for writing. Close it first."
        elif "lock" in reason.replace(str(path), "").lower().split():
            message = f"{path} is locked by a program that is writing to it. Close that first."
        else:
            message = f"Cannot open {path}: {reason}. Check that DuckDB itself can open it."
        raise Error(message) from None


def _file_version(path: Path) -> str:
    files = [file.stat() for file in (path, path.with_name(path.name + ".wal")) if file.exists()]
    return " ".join(f"{file.st_size}/{file.st_mtime_ns}/{file.st_ctime_ns}" for file in files)


@contextmanager
def _translated(deadline: Deadline) -> Iterator[None]:
    try:
        yield
    except duckdb.Error as cause:
        deadline.check()
        raise Error(
            f"DuckDB says: {first_line(cause)}. Check the file and the configured keys."
        ) from None
