"""The SQLite adapter. A file is opened read-only, and a session is one transaction."""

import hashlib
import json
import sqlite3
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path

from sqlglot import exp

from cnsearch.deadline import Deadline
from cnsearch.engines.base import Engine, Rows, Session, Statement
from cnsearch.engines.catalogue import CatalogueTable, Column, TablePath
from cnsearch.engines.files import settled_version
from cnsearch.engines.sqlite_catalogue import read_catalogue
from cnsearch.engines.sqlite_dialect import SQLiteDialect
from cnsearch.engines.unreadable import Blaming, Unreadable
from cnsearch.errors import Closed, Error, first_line

Borrow = Callable[[], AbstractContextManager[sqlite3.Connection]]

_WAIT_SECONDS = 5
_CHECKSUM_ROWS = 256
_TABLE_FAULTS = "SQLITE_ERROR", "SQLITE_CORRUPT", "SQLITE_TOOBIG"


class SQLiteFile(Engine):
    """Each session has a connection of its own, so nothing is held between searches."""

    dialect = SQLiteDialect()

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._files = self._path, self._path.with_name(self._path.name + "-wal")
        self.identity = f"sqlite:{self._path}"

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        before = settled_version(self._files)
        with _translated(deadline):
            connection = self._begin(min(_WAIT_SECONDS, max(deadline.remaining, 0)))
        with closing(connection):
            is_still = before == settled_version(self._files)
            with SQLiteSession(connection, before if is_still else None, deadline) as session:
                yield session

    def close(self) -> None:
        """No connection outlives its session."""

    def _begin(self, wait: float) -> sqlite3.Connection:
        try:
            return _begin_reading(self._path, "mode=ro", wait)
        except sqlite3.OperationalError as cause:
            # A database in WAL mode needs a file beside it, which a read-only folder forbids.
            refusals = ("SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY")
            if cause.sqlite_errorname not in refusals or self._files[1].exists():
                raise
            return _begin_reading(self._path, "mode=ro&immutable=1", wait)


class LentSQLite(Engine):
    """The caller's own connection, used by one search at a time and left as it was found."""

    dialect = SQLiteDialect()

    def __init__(self, borrow: Borrow) -> None:
        self._borrow = borrow
        self._lock = threading.RLock()
        self._name = uuid.uuid4().hex
        with _translated(Deadline()), borrow() as connection, _reading(connection):
            ((file,),) = _query(connection, "SELECT file FROM pragma_database_list WHERE seq = 0")
        self.identity = f"sqlite connection:{file}"
        self.is_transient = not file

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        with self._lock, _translated(deadline), self._borrow() as connection:
            # The caller's open transaction may be rolled back, which no counter shows.
            is_pending = connection.in_transaction
            with _reading(connection):
                version = None if is_pending else self._version(connection)
                with SQLiteSession(connection, version, deadline) as session:
                    yield session

    def close(self) -> None:
        """The connection stays the caller's."""

    def _version(self, connection: sqlite3.Connection) -> str:
        counters = [
            _query(connection, f"PRAGMA {exp.to_identifier(schema, quoted=True)}.{counter}")
            for (schema,) in _query(connection, "SELECT name FROM pragma_database_list")
            for counter in ("schema_version", "data_version")
        ]
        return f"{self._name} {id(connection)} {connection.total_changes} {counters}"


class SQLiteSession(Session):
    def __init__(
        self, connection: sqlite3.Connection, version: str | None, deadline: Deadline
    ) -> None:
        super().__init__(SQLiteFile.dialect, deadline)
        self._connection = connection
        self._version = version

    def catalogue(self) -> list[CatalogueTable]:
        if sqlite3.sqlite_version_info < (3, 38):
            raise Error(f"This Python has SQLite {sqlite3.sqlite_version}. Use 3.38 or later.")
        with _translated(self.deadline):
            return read_catalogue(lambda sql, values: _query(self._connection, sql, values))

    def version(self) -> str | None:
        return self._version

    def checksums(self, tables: Mapping[TablePath, Sequence[Column]]) -> dict[TablePath, str]:
        return {path: self._checksum(path, columns) for path, columns in tables.items()}

    def resume(self) -> None:
        """An interrupted read leaves its transaction as it was."""

    def _checksum(self, path: TablePath, columns: Sequence[Column]) -> str:
        """SQLite has no hash function, so the rows are read."""
        cells = [self.dialect.to_text(exp.column(c.name, quoted=True), c) for c in columns]
        select = exp.select(*cells or [exp.null()]).from_(
            exp.table_(path[1], db=path[0], quoted=True)
        )
        statement, digest = Statement(self.dialect.render(select)), hashlib.blake2b(digest_size=16)
        self._count(statement.sql)
        with Blaming(statement.sql), self._open(statement) as fetch_many:
            while rows := fetch_many(_CHECKSUM_ROWS):
                digest.update(repr(rows).encode())
                self.deadline.check()
        return digest.hexdigest()

    def _fetch(self, statement: Statement) -> Rows:
        with _translated(self.deadline):
            return _query(self._connection, statement.sql, _bound(statement))

    @contextmanager
    def _open(self, statement: Statement) -> Iterator[Callable[[int], Rows]]:
        with _translated(self.deadline), closing(sqlite3.Cursor(self._connection)) as cursor:
            yield cursor.execute(statement.sql, _bound(statement)).fetchmany

    def _cancel(self) -> None:
        with suppress(sqlite3.Error):
            self._connection.interrupt()


def _bound(statement: Statement) -> dict[str, str]:
    arrays = enumerate(statement.parameters, 1)
    return {str(number): json.dumps(list(array)) for number, array in arrays}


def _query(
    connection: sqlite3.Connection, sql: str, values: Sequence[str] | dict[str, str] = ()
) -> Rows:
    """A cursor made directly does not take on the connection's row factory."""
    with closing(sqlite3.Cursor(connection)) as cursor:
        return cursor.execute(sql, values).fetchall()


def _decode(text: bytes) -> str:
    """SQLite stores whatever bytes it is given."""
    return text.decode(errors="replace")


def _begin_reading(path: Path, options: str, wait: float) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.as_uri()}?{options}", wait, uri=True)
    try:
        connection.text_factory = _decode
        connection.executescript("BEGIN; PRAGMA schema_version")  # the read takes the snapshot
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def _reading(connection: sqlite3.Connection) -> Iterator[None]:
    is_own_transaction = not connection.in_transaction
    if is_own_transaction:
        _query(connection, "BEGIN")
    text_factory, connection.text_factory = connection.text_factory, _decode
    try:
        yield
    finally:
        connection.text_factory = text_factory
        if is_own_transaction and connection.in_transaction:
            _query(connection, "COMMIT")


@contextmanager
def _translated(deadline: Deadline) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as cause:
        deadline.check()
        reason = first_line(cause)
        if "same thread" in reason:
            message = (
                "The sqlite3 connection belongs to another thread. "
                "Open it with check_same_thread=False, or give the path of its file."
            )
        elif "closed database" in reason:
            raise Closed(
                "The sqlite3 connection is closed. Connect again with an open one."
            ) from None
        elif "locked" in reason:
            message = "The SQLite file is locked by a program that is writing to it. Try again."
        else:
            says, advice = (
                f"SQLite says: {reason}",
                "Check that sqlite3 itself can read the database.",
            )
            if getattr(cause, "sqlite_errorname", "").startswith(_TABLE_FAULTS):
                raise Unreadable(says, advice) from None
            message = f"{says}. {advice}"
        raise Error(message) from None
