"""The Postgres adapter, over connections of its own, a lent one, or a SQLAlchemy pool."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import psycopg

from cnsearch.deadline import Deadline
from cnsearch.engines.base import Engine, Session, Statement
from cnsearch.engines.postgres_changes import Changes
from cnsearch.engines.postgres_pools import OwnPool, from_lent, from_sqlalchemy
from cnsearch.engines.postgres_session import PostgresDialect, PostgresSession
from cnsearch.engines.postgres_transaction import Transaction
from cnsearch.errors import Error

if TYPE_CHECKING:
    import sqlalchemy as sa

_WHO = """
SELECT oid, current_user, current_schema(), extract(epoch FROM pg_postmaster_start_time())::text,
       concat(inet_server_addr(), ':', current_setting('port')),
       current_setting('server_version_num')::int >= 140000
FROM pg_database WHERE datname = current_database()
"""
_CLUSTER = "SELECT system_identifier FROM pg_control_system()"


class _Adapter(Engine):
    def __init__(self, begin: Callable[[Deadline], AbstractContextManager[Transaction]]) -> None:
        self._begin = begin
        self._changes = Changes()
        with self.session(Deadline()) as session:
            [(database, role, schema, started, address, hashes)] = session.fetch(Statement(_WHO))
            try:
                [(cluster,)] = session.fetch(Statement(_CLUSTER))
            except Error:  # some hosts withhold it
                cluster = None
        self.dialect = PostgresDialect()
        self.dialect.hashes_arrays = hashes
        # A standby has its primary's identifier, so the two count as one database.
        self.location = f"{cluster or started}/{database}"
        self.identity = f"postgres:{cluster or address}/{database}/{role}/{schema}"

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        with (
            self._begin(deadline) as transaction,
            PostgresSession(transaction, self._changes, deadline) as session,
        ):
            yield session

    def close(self) -> None:
        """Connections that were lent stay open."""


class Postgres(_Adapter):
    """Opens connections to `address` as they are needed."""

    def __init__(self, address: str) -> None:
        self._pool = OwnPool(address)
        try:
            super().__init__(lambda _: self._pool.transaction())
        except BaseException:
            self._pool.close()
            raise

    def close(self) -> None:
        self._pool.close()


def lent_postgres(connection: psycopg.Connection[Any]) -> Engine:
    """Searches take turns on the caller's connection, and leave it as they found it."""
    if not isinstance(connection, psycopg.Connection):
        raise Error("Cannot search over an asynchronous connection. Give a plain one, or its URL.")
    return _Adapter(partial(from_lent, connection))


def pooled_postgres(engine: "sa.Engine") -> Engine:
    """Each search borrows a connection from the engine. Another driver lends only its URL."""
    if engine.dialect.driver == "psycopg" and not engine.dialect.is_async:
        return _Adapter(partial(from_sqlalchemy, engine))
    url = engine.url.set(drivername="postgresql")
    settings: dict[str, Any] = url.translate_connect_args(username="user", database="dbname")
    settings |= {name: ",".join(values) for name, values in url.normalized_query.items()}
    try:
        return Postgres(psycopg.conninfo.make_conninfo(**settings))
    except psycopg.Error:
        raise Error(
            "The engine's URL has settings that libpq does not know. Give a postgresql:// URL."
        ) from None
