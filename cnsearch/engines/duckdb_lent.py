"""The caller's own DuckDB connection, with its temporary tables and uncommitted rows."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress

import duckdb

from cnsearch.deadline import Deadline
from cnsearch.engines.base import Engine, Session
from cnsearch.engines.catalogue import TablePath
from cnsearch.engines.duckdb import (
    SETTINGS,
    Connection,
    DuckDBDialect,
    DuckDBSession,
    apply_settings,
    differing_settings,
    translated,
)

_FILE = "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"


class LentDuckDB(Engine):
    """Searches take turns on the connection, and leave it as they found it."""

    dialect = DuckDBDialect()

    def __init__(self, borrow: Callable[[], AbstractContextManager[Connection]]) -> None:
        self._borrow = borrow
        self._lock = threading.RLock()
        self._views: set[TablePath] = set()
        with translated(Deadline()), borrow() as connection:
            ((file,),) = connection.execute(_FILE).fetchall()
        self.identity = f"duckdb connection:{file or ''}"
        self.is_transient = not file

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        with self._lock, self._borrow() as connection, ExitStack() as undo:
            undo.enter_context(suppress(duckdb.Error))
            with translated(deadline):
                changed = differing_settings(connection)
                undo.callback(apply_settings, connection, changed)
                apply_settings(connection, {name: SETTINGS[name] for name in changed})
                # A BEGIN inside a transaction would abort it, so ask in another way.
                first, second = (_value(connection, "txid_current()") for _ in range(2))
                if first != second:
                    connection.begin()
                    undo.callback(connection.rollback)
            kind = DuckDBSession if first != second else _InCallersTransaction
            yield undo.enter_context(kind(self.dialect, deadline, connection, None, self._views))

    def close(self) -> None:
        """The connection stays the caller's."""


class _InCallersTransaction(DuckDBSession):
    def resume(self) -> None:
        """The transaction is not ours to end."""

    def _cancel(self) -> None:
        """That would abort the caller's work, so the deadline is kept between statements only."""


def _value(connection: Connection, expression: str) -> object:
    return connection.execute(f"SELECT {expression}").fetchall()[0][0]
