"""An index in a SQLite file that only its owner can read."""

import sqlite3
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import sqlalchemy as sa
from sqlalchemy.dialects import sqlite

from cnsearch.matching.damage import IndexDamaged
from cnsearch.matching.index.sqlite_file import APPLICATION_ID, IndexFile
from cnsearch.matching.index.store import Store

_VERIFIED_BYTES = 16 * 2**20
"""A file up to this size is checked from end to end when it is opened."""

_DAMAGE_CODES = {sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CONSTRAINT}
_DAMAGE_CUES = ("no such ", "has no column", "already exists", "not decode", "unsupported file")
_SETTINGS = """
PRAGMA synchronous = NORMAL; PRAGMA cache_size = -32000; PRAGMA journal_size_limit = 0;
PRAGMA secure_delete = ON
"""


class SqliteStore(Store):
    def __init__(self, path: Path, *, is_ours: bool = False) -> None:
        self.file = path.absolute()
        self._file = IndexFile(path, is_ours=is_ours)
        self._preparing = threading.RLock()
        engine = sa.create_engine(
            "sqlite://", creator=self._connect, poolclass=sa.QueuePool, max_overflow=-1
        )
        super().__init__(engine, str(path))

    def insert(
        self, connection: sa.Connection, table: sa.Table, rows: Iterable[tuple[object, ...]]
    ) -> None:
        _driver(connection).executemany(str(table.insert().compile(connection)), rows)

    def select(
        self, connection: sa.Connection, statement: sa.Select[Any], values: Mapping[str, str] = {}
    ) -> Sequence[Sequence[Any]]:
        """SQLAlchemy would take several times as long as SQLite does."""
        return _driver(connection).execute(_text(statement), values).fetchall()

    def state(self, connection: sa.Connection) -> object:
        driver = _driver(connection)  # the version counts only what other connections wrote
        return driver, driver.total_changes, driver.execute("PRAGMA data_version").fetchall()

    def close(self) -> None:
        super().close()
        self._file.release()

    def _prepare(self) -> None:
        with self._preparing:
            if self._file.has_moved:  # it is new, or was deleted or replaced while it was open
                self._engine.dispose()
                self._file.claim()
                self._is_migrated = False
            if not self._is_migrated:
                super()._prepare()
                with suppress(FileNotFoundError):
                    if self._file.path.stat().st_size <= _VERIFIED_BYTES:
                        self.verify()

    def _connect(self) -> sqlite3.Connection:
        address = f"{self._file.path.as_uri()}?mode=rw"  # only `claim` makes the file
        connection = sqlite3.connect(
            address, uri=True, timeout=0, isolation_level=None, check_same_thread=False
        )
        self._file.is_open = True
        while True:
            try:
                if not connection.execute("PRAGMA page_count").fetchone()[0]:
                    connection.execute(f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}")
                if not connection.execute("PRAGMA schema_version").fetchone()[0]:
                    connection.execute("PRAGMA journal_mode = WAL")
                connection.executescript(_SETTINGS)
                return connection
            except sqlite3.Error as cause:
                if _code(cause) != sqlite3.SQLITE_BUSY:
                    connection.close()
                    raise
                time.sleep(0.02)

    def _begin_reading(self, connection: sa.Connection) -> None:
        # A reader waits only while another process recovers or closes the log.
        _driver(connection).execute("PRAGMA busy_timeout = 30000").execute("BEGIN")

    def _begin_writing(self, connection: sa.Connection) -> bool:
        connection.exec_driver_sql("PRAGMA busy_timeout = 20")
        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        except sa.exc.OperationalError as cause:
            if _code(cause.orig) != sqlite3.SQLITE_BUSY:
                raise
            return False
        return True

    def _verify(self, connection: sa.Connection) -> None:
        if connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
            raise IndexDamaged

    def _is_damage(self, cause: BaseException) -> bool:
        return _code(cause) in _DAMAGE_CODES or any(cue in str(cause) for cue in _DAMAGE_CUES)

    def _discard(self) -> None:
        with self._preparing:
            self._engine.dispose()
            self._file.delete()


@lru_cache(maxsize=128)
def _text(statement: sa.Select[Any]) -> str:
    return str(statement.compile(dialect=sqlite.dialect(paramstyle="named")))


def _driver(connection: sa.Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.driver_connection)


def _code(cause: BaseException | None) -> int:
    return int(getattr(cause, "sqlite_errorcode", 0)) & 0xFF
