"""Looking into a file without dropping the locks that this process holds on it.

DuckDB and SQLite guard a database with POSIX locks. Closing *any* descriptor of a file drops all
the process's locks on it, after which another process can write over the owner's work. So a file
that may be a database is read through a descriptor that is open already, if there is one.
"""

import os
import stat
import threading
from contextlib import suppress
from pathlib import Path
from typing import Literal

from cnsearch.errors import Error

FileId = tuple[int, int]
"""A device and an inode, which stay with a file when another file takes its name."""

opening = threading.RLock()
"""Held while a DuckDB file is opened or closed, so that no thread reads a header just then."""

_DESCRIPTORS = Path("/dev/fd")
_HEADER_BYTES = 16


def file_id(path: Path) -> FileId | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def descriptors_of(file: FileId | None) -> list[int]:
    """This process's open descriptors of the file. Windows lists none, and its locks are safe."""
    found = []
    with suppress(OSError):
        for descriptor in [int(entry.name) for entry in _DESCRIPTORS.iterdir()]:
            with suppress(OSError):  # it has been closed since it was listed
                status = os.fstat(descriptor)
                if (status.st_dev, status.st_ino) == file:
                    found.append(descriptor)
    return found


def is_writable(descriptor: int) -> bool:
    import fcntl

    try:
        return fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY
    except OSError:
        return False


def read_start(path: Path, size: int) -> bytes:
    """The first `size` bytes of a regular file."""
    with opening:
        file = file_id(path)
        for descriptor in descriptors_of(file):
            with suppress(OSError):  # it is not open for reading, or is closed by now
                start, status = os.pread(descriptor, size, 0), os.fstat(descriptor)
                if (status.st_dev, status.st_ino) == file:
                    return start
        with path.open("rb") as opened:
            return opened.read(size)


def database_format(path: Path) -> Literal["DuckDB", "SQLite"] | None:
    """The format that the file's header shows. A pipe is not read, as that would consume it."""
    header = read_start(path, _HEADER_BYTES) if stat.S_ISREG(path.stat().st_mode) else b""
    if header == b"SQLite format 3\0":
        return "SQLite"
    # A checksum comes first and a small version number after, which no text would have.
    return "DuckDB" if header[8:12] == b"DUCK" and b"\0" in header[12:] else None


def read_unless_database(path: Path, what: str) -> bytes:
    """The bytes of a file that the user gave as `what`. A database given by mistake is refused."""
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)
    if kind := database_format(file):
        raise Error(f"Cannot read the {what} {path}: it is a {kind} database. Check the path.")
    return file.read_bytes()


if hasattr(os, "register_at_fork"):  # or a child could inherit the lock from a thread that it lacks
    os.register_at_fork(
        before=opening.acquire, after_in_parent=opening.release, after_in_child=opening.release
    )
