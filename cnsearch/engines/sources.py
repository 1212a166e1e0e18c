"""From what the user calls a source to the adapter that reads it."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from cnsearch.engines.base import Engine
from cnsearch.errors import Error

_URL = re.compile(r"([A-Za-z][A-Za-z0-9]*)(?:\+\w+)?://(.*)", re.DOTALL)
_LIBPQ_SETTINGS = re.compile(r"(?:^|\s)(?:host|hostaddr|dbname|user|password|port|service)\s*=")
_DUCKDB_MAGIC = slice(8, 12), b"DUCK"

Source = str | os.PathLike[str]


def postgres_address(source: str) -> str | None:
    """`source` as libpq takes it, if it is a Postgres URL or a string of libpq settings."""
    if url := _URL.fullmatch(source):
        return f"postgresql://{url[2]}" if url[1].lower() in ("postgres", "postgresql") else None
    return source if _LIBPQ_SETTINGS.search(source) else None


def open_engine(source: Source) -> Engine:
    if isinstance(source, os.PathLike):
        return _open_file(Path(source))
    if not isinstance(source, str):
        raise Error(
            f"Cannot search a {type(source).__name__}. "
            "Give a Postgres URL or the path of a DuckDB file."
        )
    if address := postgres_address(source):
        from cnsearch.engines.postgres import Postgres

        return Postgres(address)
    if url := _URL.fullmatch(source):
        if url[1].lower() != "duckdb":
            raise Error(
                f"Cannot search {url[1]}:// databases. "
                "Give a postgresql:// URL or the path of a DuckDB file."
            )
        source = unquote(url[2].removeprefix("/").partition("?")[0])
    if not source.strip():
        raise Error("The source is empty. Give a Postgres URL or the path of a DuckDB file.")
    return _open_file(Path(source))


def _open_file(path: Path) -> Engine:
    path = Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on an unknown user)
    # A mistyped URL ends up here, and its password must not reach the message.
    shown = re.sub(r":[^/].*@|:/[^:]*:.*@", ":***@", str(path))
    try:
        with path.open("rb") as file:
            header = file.read(16)
    except FileNotFoundError:
        raise Error(
            f"There is no file {shown}. Check the path, or give a postgresql:// URL."
        ) from None
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise Error(f"Cannot read {shown}: {reason}. Give the path of a DuckDB file.") from None
    if header.startswith(b"SQLite format 3"):
        from cnsearch.engines.sqlite import SQLiteFile

        return SQLiteFile(path)
    where, magic = _DUCKDB_MAGIC
    if header[where] != magic:
        raise Error(f"{shown} is not a DuckDB database. Give a DuckDB file or a Postgres URL.")
    from cnsearch.engines.duckdb import DuckDB

    return DuckDB(path)
