"""From the `index` argument to a store."""

import hashlib
import os
import re
from pathlib import Path
from urllib.parse import unquote

from cnsearch.engines.base import Engine
from cnsearch.engines.sources import postgres_address, spelled_out
from cnsearch.errors import Error
from cnsearch.index.store.base import Store
from cnsearch.index.store.sqlite import SqliteStore
from cnsearch.runtime.resources import cache_folder

_MISTYPED_URL = re.compile(r"[^/\\]{2,}(:|//).*@")


def default_file(identity: str) -> Path:
    return cache_folder() / f"{hashlib.sha256(os.fsencode(identity)).hexdigest()[:24]}.index"


def open_store(where: object, searched: Engine) -> Store:
    if where is None or where is True:
        return SqliteStore(default_file(searched.identity), is_ours=True)
    if isinstance(where := spelled_out(where), str):
        if address := postgres_address(where):
            from cnsearch.index.store.postgres import PostgresStore

            return PostgresStore(address, searched)
        scheme, is_url, rest = where.partition("://")
        if is_url:
            is_sqlite = scheme.partition("+")[0] == "sqlite"
            where = unquote(rest.removeprefix("/").partition("?")[0]) if is_sqlite else None
        elif "\0" in where or _MISTYPED_URL.match(where):  # whose password must not be shown
            where = None
    if not isinstance(where, str | os.PathLike) or where in ("", ":memory:"):
        raise Error(
            "The index must be a file path, a sqlite:/// or postgresql:// URL, or False for none."
        )
    return SqliteStore(Path(os.path.expanduser(where)))  # noqa: PTH111
