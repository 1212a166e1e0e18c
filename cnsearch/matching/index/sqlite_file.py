"""The file of a SQLite index: private to its owner, and never something else's."""

import os
import stat
import threading
from pathlib import Path
from weakref import WeakSet

from cnsearch.errors import Error

APPLICATION_ID = b"cnsr"
"""SQLite keeps this in the file's header, which marks the file as ours without opening it."""

_HEADER_SLOT = slice(68, 72)

# Closing any handle on a file drops all the process's locks on it, SQLite's too. So a file that
# is in use here is never opened again except through SQLite.
_in_use: "WeakSet[IndexFile]" = WeakSet()
_lock = threading.RLock()


class IndexFile:
    def __init__(self, path: Path, *, is_ours: bool) -> None:
        """`is_ours` is for a name that cnsearch chose, whatever has become of its contents."""
        self._shown = path
        self.path = Path(os.path.realpath(path))
        self.is_open = False
        """SQLite has a handle on the file, so its inode cannot have passed to another."""
        self._is_ours = is_ours
        self._inode: tuple[int, int] | None = None
        if not os.path.isdir(self.path.parent):  # noqa: PTH112 (pathlib's raises on long names)
            raise Error(f"There is no folder {path.parent} for the index. Check the path.")
        self.claim(create=False)

    @property
    def has_moved(self) -> bool:
        """Whether the path no longer leads to the file that was claimed."""
        return self._inode is None or self._inode != self._find()

    def claim(self, *, create: bool = True) -> None:
        with _lock:
            self.is_open = False
            try:
                if self._find():
                    self._check()
                elif create:
                    if self._is_ours:
                        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                    os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
            except OSError as cause:
                raise self._unusable(cause) from None
            self._inode = self._find()
            _in_use.add(self)

    def release(self) -> None:
        with _lock:
            _in_use.discard(self)

    def delete(self) -> None:
        """Unless another process has replaced the file already."""
        with _lock:
            try:
                for suffix in () if self.has_moved else ("-wal", "-shm", "-journal", ""):
                    Path(f"{self.path}{suffix}").unlink(missing_ok=True)
            except OSError as cause:
                raise self._unusable(cause) from None
            self._inode = None

    def _find(self) -> tuple[int, int] | None:
        try:
            found = self.path.stat()
        except OSError:
            return None
        return found.st_dev, found.st_ino

    def _check(self) -> None:
        found = self.path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise Error(f"{self._shown} is not a file. Give the index a file of its own.")
        if not found.st_size:
            self.path.chmod(0o600)
        elif not self._is_ours and not any(other._has(self._find()) for other in _in_use):
            with self.path.open("rb") as file:
                header = file.read(100)
            if header[_HEADER_SLOT] != APPLICATION_ID:
                raise Error(
                    f"{self._shown} is not a cnsearch index, and was left as it is. "
                    "Give the index a path of its own."
                )

    def _has(self, inode: tuple[int, int] | None) -> bool:
        return self.is_open and self._inode == inode

    def _unusable(self, cause: OSError) -> Error:
        return Error(f"Cannot use {self._shown} as the index: {cause.strerror}. Give another path.")
