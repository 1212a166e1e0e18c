"""SQLAlchemy's URLs and engines as sources. An engine is searched through its own connections."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any
from urllib.parse import quote, urlencode

import sqlalchemy as sa

from cnsearch.errors import Error, first_line
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.waiting import wait_until

_HOST_AND_PORT = re.compile(r"([^:]+):(\d+)")


def url_text(url: sa.URL) -> str:
    """The URL as text, with its password. libpq cannot read SQLAlchemy's own spaces and `+`."""
    if url.get_backend_name() not in ("postgres", "postgresql"):
        return url.render_as_string(hide_password=False)
    settings = url.translate_connect_args(username="user", database="dbname")
    settings |= {name: ",".join(values) for name, values in url.normalized_query.items()}
    hosts = [_HOST_AND_PORT.fullmatch(host) for host in url.normalized_query.get("host", ())]
    if any(hosts):  # several servers, as SQLAlchemy lists them: ?host=a:5432&host=b:5433
        pairs = [
            found.groups() if found else (host, "")
            for host, found in zip(url.normalized_query["host"], hosts, strict=True)
        ]
        settings["host"], settings["port"] = map(",".join, zip(*pairs, strict=True))
    texts = {name: str(value) for name, value in settings.items()}
    return f"postgresql://?{urlencode(texts, quote_via=quote)}"


@contextmanager
def borrowed(engine: sa.Engine, deadline: Deadline) -> Iterator[Any]:
    """The driver's own connection from the engine's pool, with the engine's arguments and hooks."""
    try:
        if shared := _shared_in_transaction(engine.pool):
            pooled = None
        else:
            wait_for_room(engine.pool, deadline)
            pooled = engine.raw_connection()
    except (sa.exc.SQLAlchemyError, sqlite3.Error) as cause:
        raise Error(f"The engine cannot connect: {first_line(cause)}. Check its URL.") from None
    if pooled is None:
        yield shared
        return
    with closing(pooled):
        yield pooled.driver_connection


def _shared_in_transaction(pool: sa.Pool) -> Any:
    """A `StaticPool`'s one connection, if it is in a transaction, and else None.

    Borrowing that connection from the pool would roll the caller's transaction back on its return.
    """
    if not isinstance(pool, sa.StaticPool):
        return None
    connection = pool.connection.driver_connection
    return connection if _is_in_transaction(connection) else None


def _is_in_transaction(connection: Any) -> bool:
    if isinstance(connection, sqlite3.Connection):
        return connection.in_transaction
    if not hasattr(connection, "extract_statements"):  # it is not DuckDB's either
        return False
    from cnsearch.engines.duckdb.transaction import is_in_transaction

    return is_in_transaction(connection)


def wait_for_room(pool: sa.Pool, deadline: Deadline) -> None:
    """Wait until the pool has a free connection, since the pool's own wait knows no deadline."""
    if not isinstance(pool, sa.QueuePool) or pool._max_overflow < 0:
        return

    def has_room() -> bool:
        return pool.checkedout() < pool.size() + pool._max_overflow

    obstacle = "all the connections of the engine's pool were in use"
    if not wait_until(has_room, deadline, obstacle, pool.timeout()):
        raise Error("All the connections of the engine's pool are in use. Enlarge the pool.")
