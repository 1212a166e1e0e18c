"""A DuckDB file. While it is open no other program can write to it, so it is let go when idle."""

import atexit
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from cnsearch.alarms import Alarm
from cnsearch.deadline import Deadline
from cnsearch.engines.base import Engine, Session
from cnsearch.engines.catalogue import TablePath
from cnsearch.engines.duckdb import Connection, Cursors, DuckDBDialect, OwnSession
from cnsearch.engines.files import file_version, settled_version
from cnsearch.errors import Error, first_line

_WAIT_SECONDS = 2.0
_RETRY_SECONDS = 0.05
_USUAL_OPENING_SECONDS = 0.1


class DuckDBFile(Engine):
    dialect = DuckDBDialect()

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._files = self._path, self._path.with_name(self._path.name + ".wal")
        self.identity = f"duckdb:{self._path}"
        self._lock = threading.Lock()
        self._cursors: Cursors | None = None
        self._version = ""
        self._views: set[TablePath] = set()
        self._sessions = 0
        self._reluctance = 1.0
        self._timer: Alarm | None = None

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        with self._held(deadline) as cursors, cursors.transaction(deadline) as cursor:
            session = OwnSession(self.dialect, deadline, cursor, self._version, self._views)
            with session:
                yield session

    def stamp(self) -> str:
        # It changes once more when the file has settled, in case a write left the same time.
        return settled_version(self._files) or f"unsettled {file_version(self._files)}"

    def release(self) -> None:
        self._let_go()

    def close(self) -> None:
        self.linger = 0
        self._let_go()

    @contextmanager
    def _held(self, deadline: Deadline) -> Iterator[Cursors]:
        with self._lock:
            if self._cursors is None:
                database, seconds = _open_read_only(self._path, deadline)
                self._cursors = Cursors(database)
                # A file with hundreds of foreign keys takes DuckDB seconds to open.
                self._reluctance = max(1.0, seconds / _USUAL_OPENING_SECONDS)
                self._version = file_version(self._files)
                atexit.register(self.close)  # the timer's thread must not close it during exit
            if self._timer:
                self._timer.cancel()
            self._sessions += 1
            cursors = self._cursors
        try:
            yield cursors
        finally:
            with self._lock:
                self._sessions -= 1
                if not self._sessions:
                    self._timer = Alarm(self.linger * self._reluctance, self._let_go)

    def _let_go(self) -> None:
        with self._lock:
            if self._cursors and not self._sessions:
                if self._timer:
                    self._timer.cancel()
                self._cursors.close()
                self._cursors = None
                atexit.unregister(self.close)


def _open_read_only(path: Path, deadline: Deadline) -> tuple[Connection, float]:
    """With the seconds that it took, not counting the wait for a writer."""
    patience = Deadline(min(_WAIT_SECONDS, deadline.remaining))
    while True:
        start = time.monotonic()
        try:
            return duckdb.connect(path, read_only=True), time.monotonic() - start
        except (duckdb.ConnectionException, duckdb.ResourceInUseException):
            raise Error(
                f"{path} is locked: this program has it open for writing. "
                "Close it first, or give that connection in place of the path."
            ) from None
        except duckdb.Error as cause:
            reason = first_line(cause)
        if "lock" not in reason.replace(str(path), "").lower().split():
            raise Error(f"Cannot open {path}: {reason}. Check that DuckDB itself can open it.")
        if patience.remaining <= 0:
            raise Error(f"{path} is locked by a program that is writing to it. Close that first.")
        time.sleep(_RETRY_SECONDS)
