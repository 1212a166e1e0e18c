"""From the `index` argument to a store."""

import hashlib
import os
from pathlib import Path

from cnsearch.engines.base import Engine
from cnsearch.engines.sources import postgres_address
from cnsearch.errors import Error
from cnsearch.matching.index.sqlite_store import SqliteStore
from cnsearch.matching.index.store import Store
from cnsearch.resources import cache_folder


def open_store(where: object, searched: Engine) -> Store:
    if where is None or where is True:
        name = hashlib.sha256(os.fsencode(searched.identity)).hexdigest()[:24]
        return SqliteStore(cache_folder() / f"{name}.index")
    if isinstance(where, str):
        if address := postgres_address(where):
            from cnsearch.matching.index.postgres_store import PostgresStore

            return PostgresStore(address, searched)
        scheme, is_url, rest = where.partition("://")
        if is_url:
            where = rest.removeprefix("/") if scheme.partition("+")[0] == "sqlite" else None
    if not isinstance(where, str | os.PathLike) or where in ("", ":memory:"):
        raise Error(
            "The index must be a file path, a sqlite:/// or postgresql:// URL, or False for none."
        )
    return SqliteStore(Path(os.path.expanduser(where)))  # noqa: PTH111
