"""Reading a SQLite file in WAL mode for someone who may not write to it, or to its folder."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path


def log_of(path: Path) -> Path:
    return path.with_name(path.name + "-wal")


def is_read_unlocked(path: Path) -> bool:
    """Whether the file must be opened with `immutable=1`, and watched for changes instead.

    Readers in WAL mode lock through two files beside the database, and make them if no one has the
    database open. A read-only folder forbids that. And if the reader may not write to the database,
    its two files would stay behind and shut the owner out.
    """
    as_now = os.access in os.supports_effective_ids
    if all(os.access(each, os.W_OK, effective_ids=as_now) for each in (path, path.parent)):
        return False
    return not os.path.lexists(log_of(path)) and _is_in_wal_mode(path)


def _is_in_wal_mode(path: Path) -> bool:
    """With `nolock`, SQLite refuses only a file in WAL mode, and makes nothing beside it."""
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&nolock=1", uri=True)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as cause:
        return cause.sqlite_errorname == "SQLITE_CANTOPEN"
    return False
