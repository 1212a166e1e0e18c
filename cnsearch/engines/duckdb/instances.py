"""The DuckDB files that this process has open, each shared by all who search that version of it.

`duckdb.connect` is not enough, for two reasons. DuckDB hands out the instance that it has for a
path even after another file has taken that path. And closing a second instance of one file drops
the first one's lock (see `descriptors.py`).
"""

import atexit
import os
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import duckdb
from sqlglot import exp

from cnsearch.engines.descriptors import FileId, descriptors_of, file_id, is_writable, opening
from cnsearch.engines.duckdb.session import CursorPool
from cnsearch.engines.file_versions import file_version
from cnsearch.errors import Error, first_line
from cnsearch.runtime.alarms import Alarm
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.forks import abandon
from cnsearch.runtime.waiting import turn

_CLOSE_AGAIN_SECONDS = 1.0


@dataclass(eq=False)
class Instance:
    path: Path
    file: FileId | None
    version: str
    cursors: CursorPool
    opening_seconds: float
    users: int = 1

    @property
    def is_current(self) -> bool:
        """Whether the path still leads to the bytes that this instance opened."""
        return (self.file, self.version) == _state(self.path)


_instances: list[Instance] = []
_counting = threading.Lock()
"""Guards the counts of users. Unlike the lock `opening`, it is never held for long."""


def files_of(path: Path) -> tuple[Path, Path]:
    """The database and its log."""
    return path, path.with_name(path.name + ".wal")


def acquire(path: Path, deadline: Deadline) -> Instance | None:
    """An instance of the file as it is now, to `release` later. None while it is being written."""
    if instance := _share(path):
        return instance
    with turn(opening, deadline, "a DuckDB file was being opened"):
        return _share(path) or _open(path)


def release(instance: Instance) -> None:
    with _counting:
        instance.users -= 1
        is_unused = not instance.users
    if is_unused:
        _close_if_unused(instance)


def _share(path: Path) -> Instance | None:
    state = _state(path)
    with _counting:
        for instance in _instances:
            if instance.path == path and (instance.file, instance.version) == state:
                instance.users += 1
                return instance
    return None


def _state(path: Path) -> tuple[FileId | None, str]:
    return file_id(path), file_version(files_of(path))


def _open(path: Path) -> Instance | None:
    started, (file, version) = time.monotonic(), _state(path)
    try:
        cursors = _connect(path, file)
    except (duckdb.ConnectionException, duckdb.ResourceInUseException):
        raise Error(
            f"{path} is locked: this program has it open for writing, or with other settings. "
            "Close it first, or give that connection in place of the path."
        ) from None
    except duckdb.Error as cause:
        reason = first_line(cause)
        if "lock" in reason.replace(str(path), "").lower().split():
            return None
        raise Error(
            f"Cannot open {path}: {reason}. Check that DuckDB itself can open it."
        ) from None
    instance = Instance(path, file, version, cursors, time.monotonic() - started)
    with _counting:
        _instances.append(instance)
    if instance.is_current:
        return instance
    release(instance)  # it changed meanwhile, so which version was opened is unknown
    return None


def _connect(path: Path, file: FileId | None) -> CursorPool:
    if any(map(is_writable, descriptors_of(file))):
        # If this program has the file open for writing, ATTACH fails without touching the file.
        # `connect` would read the header first, and so drop the writer's lock.
        _attached(path).close()
    if not any(each.path == path for each in _instances):
        # This shares the instance, and so the lock, with the program's own read-only connections.
        database = duckdb.connect(path, read_only=True)
        if descriptors_of(file) or os.name != "posix":
            return CursorPool(database)
        database.close()  # it is an instance of the file that had the path before
    return _attached(path)


def _attached(path: Path) -> CursorPool:
    """Attach the file to a new instance in memory, which bypasses DuckDB's cache of paths."""
    database = duckdb.connect(config={"temp_directory": f"{path}.tmp"})
    try:
        database.execute(f"ATTACH {exp.convert(str(path)).sql('duckdb')} (READ_ONLY, TYPE duckdb)")
        named = "SELECT database_name FROM duckdb_databases() WHERE path IS NOT NULL"
        ((name,),) = database.execute(named).fetchall()
    except BaseException:
        database.close()
        raise
    return CursorPool(database, catalogue=name)


def _close_if_unused(instance: Instance) -> None:
    with opening:
        readers = sum(not is_writable(each) for each in descriptors_of(instance.file))
        with _counting:
            if instance.users or instance not in _instances:
                return
            if readers > sum(each.file == instance.file for each in _instances):
                # The program reads the file in another instance, whose lock would go with ours.
                Alarm(_CLOSE_AGAIN_SECONDS, lambda: _close_if_unused(instance))
                return
            _instances.remove(instance)
        instance.cursors.close()


@atexit.register
def _close_all() -> None:
    """Close all instances now, so that no alarm's thread is closing one as the interpreter ends."""
    with opening:
        while _instances:
            _instances.pop().cursors.close()


def _forget_in_child() -> None:
    global _counting
    _counting = threading.Lock()
    if _instances:
        abandon(_instances.copy())
        _instances.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_in_child)
