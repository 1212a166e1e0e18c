"""What the SQLite sources share: the session, which reads one snapshot, and its errors."""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress

from sqlglot import exp

from cnsearch.engines.base import Rows, Session, Statement
from cnsearch.engines.catalogue import CatalogueTable, Column, TablePath
from cnsearch.engines.names import table_at
from cnsearch.engines.sqlite.catalogue import read_catalogue
from cnsearch.engines.sqlite.dialect import SQLiteDialect
from cnsearch.engines.unreadable import Blaming, Unreadable
from cnsearch.errors import Closed, Error, first_line
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.tuning import TUNING
from cnsearch.runtime.waiting import wait_until

_WAIT_SECONDS = 5
_LOCKED = "The SQLite file is locked by a program that is writing to it. Try again."
_CHECKSUM_ROWS = 256
_TABLE_FAULTS = "SQLITE_ERROR", "SQLITE_CORRUPT", "SQLITE_TOOBIG"


class SQLiteSession(Session):
    def __init__(
        self, connection: sqlite3.Connection, version: str | None, deadline: Deadline
    ) -> None:
        super().__init__(SQLiteDialect(), deadline, version)
        self._connection = connection
        self._is_interrupted = False

    def catalogue(self) -> list[CatalogueTable]:
        if sqlite3.sqlite_version_info < (3, 38):
            raise Error(f"This Python has SQLite {sqlite3.sqlite_version}. Use 3.38 or later.")
        with self._cancelled_at_deadline(), translated(self.deadline):
            return read_catalogue(lambda sql, values: query(self._connection, sql, values))

    def checksums(self, tables: Mapping[TablePath, Sequence[Column]]) -> dict[TablePath, str]:
        return {path: self._checksum(path, columns) for path, columns in tables.items()}

    def resume(self) -> None:
        """The transaction survives an interruption, but statements fail until all cursors close."""
        if self._is_interrupted:
            self._is_interrupted = False
            self.close_streams()

    def _checksum(self, path: TablePath, columns: Sequence[Column]) -> str:
        """SQLite has no hash function, so the rows are read."""
        cells = [self.dialect.to_text(exp.column(c.name, quoted=True), c) for c in columns]
        select = exp.select(*cells or [exp.null()]).from_(table_at(path))
        statement, digest = Statement(self.dialect.render(select)), hashlib.blake2b(digest_size=16)
        self._count(statement.sql)
        with (
            Blaming(statement.sql),
            self._cancelled_at_deadline(),
            self._open(statement) as fetch_many,
        ):
            while rows := fetch_many(_CHECKSUM_ROWS):
                digest.update(repr(rows).encode())
                self.deadline.check()
        return digest.hexdigest()

    def _fetch(self, statement: Statement) -> Rows:
        with translated(self.deadline):
            return query(self._connection, statement.sql, _bound(statement))

    @contextmanager
    def _open(self, statement: Statement) -> Iterator[Callable[[int], Rows]]:
        with translated(self.deadline), closing(sqlite3.Cursor(self._connection)) as cursor:
            yield cursor.execute(statement.sql, _bound(statement)).fetchmany

    def _cancel(self) -> None:
        self._is_interrupted = True
        with suppress(sqlite3.Error):
            self._connection.interrupt()


def take_snapshot(
    connection: sqlite3.Connection, deadline: Deadline, patience: float | None = None
) -> None:
    """Get the read locks of an open transaction, so that no later statement waits for one.

    `patience` is how many seconds to wait for a writer. The connection itself must not wait.
    """

    def attempt() -> bool:
        try:
            counters(connection)
        except sqlite3.OperationalError as cause:
            if not cause.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise
            return False
        return True

    obstacle = "the SQLite file was locked by a program that is writing to it"
    seconds = TUNING.wait(_WAIT_SECONDS) if patience is None else patience
    if not wait_until(attempt, deadline, obstacle, seconds):
        raise Error(_LOCKED)


def counters(connection: sqlite3.Connection) -> list[Rows]:
    """For each attached database, the counters of its schema changes and of others' commits."""
    return [
        query(connection, f"PRAGMA {exp.to_identifier(schema, quoted=True)}.{counter}")
        for _, schema, _ in query(connection, "PRAGMA database_list")
        for counter in ("schema_version", "data_version")
    ]


def _bound(statement: Statement) -> dict[str, str]:
    arrays = enumerate(statement.parameters, 1)
    return {str(number): json.dumps(list(array)) for number, array in arrays}


def query(
    connection: sqlite3.Connection, sql: str, values: Sequence[str] | dict[str, str] = ()
) -> Rows:
    """Run `sql` on a cursor that is made directly, and so ignores the connection's row factory."""
    with closing(sqlite3.Cursor(connection)) as cursor:
        return cursor.execute(sql, values).fetchall()


def decode(text: bytes) -> str:
    """Decode leniently, since SQLite stores any bytes as text."""
    return text.decode(errors="replace")


@contextmanager
def translated(deadline: Deadline) -> Iterator[None]:
    """A context that turns sqlite3's errors into cnsearch's."""
    try:
        yield
    except sqlite3.Error as cause:
        deadline.check()
        reason = first_line(cause)
        if "same thread" in reason:
            raise Error(
                "The sqlite3 connection belongs to another thread. "
                "Open it with check_same_thread=False, or give the path of its file."
            ) from None
        if "closed database" in reason:
            raise Closed(
                "The sqlite3 connection is closed. Connect again with an open one."
            ) from None
        if "locked" in reason:
            raise Error(_LOCKED) from None
        says, advice = f"SQLite says: {reason}", "Check that sqlite3 itself can read the database."
        if getattr(cause, "sqlite_errorname", "").startswith(_TABLE_FAULTS):
            raise Unreadable(says, advice) from None
        raise Error(f"{says}. {advice}") from None
