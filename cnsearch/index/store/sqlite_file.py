"""The file of a SQLite index: private to its owner, and never something else's."""

import os
import stat
import threading
from pathlib import Path

from cnsearch.engines.descriptors import FileId, file_id, read_start
from cnsearch.errors import Error

APPLICATION_ID = b"cnsr"
"""SQLite keeps this in the file's header, so an index is recognised without opening it."""

_HEADER_SLOT = slice(68, 72)

_lock = threading.RLock()


class IndexFile:
    def __init__(self, path: Path, *, is_ours: bool) -> None:
        """With `is_ours`, cnsearch chose the name, and may replace whatever the file holds."""
        self._shown = path
        self.path = Path(os.path.realpath(path))
        self._is_ours = is_ours
        self._inode: FileId | None = None
        if not os.path.isdir(self.path.parent):  # noqa: PTH112 (pathlib's raises on long names)
            raise Error(f"There is no folder {path.parent} for the index. Check the path.")
        self.claim(create=False)

    @property
    def has_moved(self) -> bool:
        """Whether the path no longer leads to the file that was claimed."""
        return self._inode is None or self._inode != file_id(self.path)

    def claim(self, *, create: bool = True) -> None:
        with _lock:
            try:
                if file_id(self.path):
                    self._check()
                elif create:
                    if self._is_ours:
                        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                    os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
            except OSError as cause:
                raise self._unusable(cause) from None
            self._inode = file_id(self.path)

    def delete(self) -> None:
        """Delete the file and its logs, unless another process has replaced it already."""
        with _lock:
            try:
                for suffix in () if self.has_moved else ("-wal", "-shm", "-journal", ""):
                    Path(f"{self.path}{suffix}").unlink(missing_ok=True)
            except OSError as cause:
                raise self._unusable(cause) from None
            self._inode = None

    def _check(self) -> None:
        found = self.path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise Error(f"{self._shown} is not a file. Give the index a file of its own.")
        if not found.st_size:
            self.path.chmod(0o600)
        elif not self._is_ours and not self._has_application_id():
            raise Error(
                f"{self._shown} is not a cnsearch index, and was left as it is. "
                "Give the index a path of its own."
            )

    def _has_application_id(self) -> bool:
        return read_start(self.path, _HEADER_SLOT.stop)[_HEADER_SLOT] == APPLICATION_ID

    def _unusable(self, cause: OSError) -> Error:
        return Error(f"Cannot use {self._shown} as the index: {cause.strerror}. Give another path.")
