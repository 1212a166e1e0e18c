"""An index in a SQLite file that only its owner can read."""

import os
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path

import sqlalchemy as sa

from cnsearch.errors import Error
from cnsearch.matching.index.store import Store

_APPLICATION_ID = b"cnsr"
"""SQLite keeps this in the file's header, which marks the file as ours without opening it."""

_HEADER_SLOT = slice(68, 72)


class SqliteStore(Store):
    def __init__(self, path: Path) -> None:
        self.file = self._path = path.absolute()
        self._check_file()
        engine = sa.create_engine(
            "sqlite://", creator=self._connect, poolclass=sa.QueuePool, max_overflow=-1
        )
        super().__init__(engine, str(path))

    def _check_file(self) -> None:
        try:
            with self._path.open("rb") as file:
                header = file.read(100)
        except FileNotFoundError:
            if not self._path.parent.is_dir():
                raise Error(
                    f"There is no folder {self._path.parent} for the index. Check the path."
                ) from None
            return
        except OSError as cause:
            raise self._unusable(cause) from None
        if header and header[_HEADER_SLOT] != _APPLICATION_ID:
            raise Error(
                f"{self._path} is not a cnsearch index, and was left as it is. "
                "Give the index a path of its own."
            )

    def _connect(self) -> sqlite3.Connection:
        # Closing any handle on a file drops the process's locks on it, so never open one twice.
        try:
            os.close(os.open(self._path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
        except FileExistsError:
            pass
        except OSError as cause:
            raise self._unusable(cause) from None
        connection = sqlite3.connect(
            self._path, timeout=1, isolation_level=None, check_same_thread=False
        )

        def prepare() -> None:
            if not connection.execute("PRAGMA application_id").fetchone()[0]:
                connection.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION_ID)}")
            connection.execute("PRAGMA journal_mode = WAL")

        _when_free(prepare)
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA cache_size = -32000")
        connection.execute("PRAGMA journal_size_limit = 0")
        return connection

    def _begin(self, connection: sa.Connection, *, write: bool) -> None:
        _when_free(lambda: connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN"))

    def _unusable(self, cause: OSError) -> Error:
        return Error(f"Cannot use {self._path} as the index: {cause.strerror}. Give another path.")


def _when_free(action: Callable[[], object]) -> None:
    """Wait for another writer for as long as it takes, in short waits that Ctrl-C can end."""
    while True:
        try:
            action()
            return
        except (sqlite3.OperationalError, sa.exc.OperationalError) as cause:
            error = getattr(cause, "orig", cause)
            if getattr(error, "sqlite_errorcode", 0) & 0xFF != sqlite3.SQLITE_BUSY:
                raise
            time.sleep(0.05)
