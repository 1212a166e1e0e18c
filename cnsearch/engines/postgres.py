"""The Postgres adapter.

A session is one READ ONLY transaction at REPEATABLE READ, and every setting is local to it. So it
needs nothing but SELECT, and leaves nothing behind on a connection that a pooler hands on.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import psycopg
from sqlglot import exp

from cnsearch.deadline import Deadline
from cnsearch.engines.base import Array, Engine, Rows, Session, Statement
from cnsearch.engines.catalogue import CatalogueTable, Column, TablePath
from cnsearch.engines.dialect import Dialect, call
from cnsearch.engines.postgres_catalogue import read_catalogue
from cnsearch.engines.postgres_changes import read_activity, read_checksums
from cnsearch.engines.postgres_connection import Connection, connect, locate
from cnsearch.errors import Error, LimitReached, first_line

# The output settings fix the text form of values, which keys in the index depend on. The
# savepoint keeps the snapshot alive through a cancelled statement.
_BEGIN = """
BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
SELECT concat(pg_postmaster_start_time(), ' ', pg_current_snapshot())
FROM (SELECT set_config('DateStyle', 'ISO', true), set_config('TimeZone', 'UTC', true),
             set_config('IntervalStyle', 'postgres', true), set_config('bytea_output', 'hex', true),
             set_config('extra_float_digits', '1', true), set_config('jit', 'off', true),
             set_config('cursor_tuple_fraction', '1', true), set_config('lock_timeout', '30s', true)
     ) AS settings;
SAVEPOINT cnsearch
"""
_MAX_IDLE_CONNECTIONS = 16


class PostgresDialect(Dialect):
    name = "postgres"

    def by_code_point(self, text: exp.Expr) -> exp.Expr:
        return call("CONVERT_TO", text, exp.Literal.string("UTF8"))

    def parse_binary(self, text: str) -> bytes:
        return bytes.fromhex(text.removeprefix("\\x"))


class Postgres(Engine):
    dialect = PostgresDialect()

    def __init__(self, address: str) -> None:
        self._address = address
        connection = connect(address)
        self._idle = [connection]
        try:
            self.location = locate(connection)
            self.identity = _identify(connection)
        except psycopg.Error as cause:
            connection.close()
            raise _explain(cause) from None

    @contextmanager
    def session(self, deadline: Deadline) -> Iterator[Session]:
        connection, version = self._begin()
        try:
            yield PostgresSession(connection, version, deadline)
        finally:
            self._release(connection)

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _begin(self) -> tuple[Connection, str]:
        """Start a transaction, passing over idle connections that the server has dropped."""
        while True:
            try:
                connection, fresh = self._idle.pop(), False
            except IndexError:
                connection, fresh = connect(self._address), True
            try:
                cursor = connection.execute(_BEGIN)
                cursor.nextset()
                return connection, cursor.fetchall()[0][0]
            except psycopg.Error as cause:
                connection.close()
                if fresh:
                    raise _explain(cause) from None

    def _release(self, connection: Connection) -> None:
        with suppress(psycopg.Error):
            connection.execute("ROLLBACK")
            if len(self._idle) < _MAX_IDLE_CONNECTIONS:
                self._idle.append(connection)
                return
        connection.close()


class PostgresSession(Session):
    def __init__(self, connection: Connection, version: str, deadline: Deadline) -> None:
        super().__init__(Postgres.dialect, deadline)
        self._connection = connection
        self._version = version

    def catalogue(self) -> list[CatalogueTable]:
        return read_catalogue(self)

    def version(self) -> str:
        return self._version

    def activity(self, tables: Collection[TablePath]) -> dict[TablePath, str]:
        return read_activity(self, tables)

    def checksums(self, tables: Mapping[TablePath, Sequence[Column]]) -> dict[TablePath, str]:
        return read_checksums(self, tables)

    def resume(self) -> None:
        with self._translated():
            self._connection.execute("ROLLBACK TO SAVEPOINT cnsearch")

    def _fetch(self, statement: Statement) -> Rows:
        with self._translated(), psycopg.RawCursor(self._connection) as cursor:
            parameters = [_array_literal(array) for array in statement.parameters]
            return cursor.execute(statement.sql, parameters).fetchall()

    @contextmanager
    def _open(self, statement: Statement) -> Iterator[Callable[[int], Rows]]:
        with self._translated(), psycopg.RawServerCursor(self._connection, "cnsearch") as cursor:
            cursor.execute(statement.sql, [_array_literal(array) for array in statement.parameters])
            yield cursor.fetchmany

    def _cancel(self) -> None:
        with suppress(psycopg.Error):
            self._connection.cancel_safe(timeout=5)

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except psycopg.errors.QueryCanceled as cause:
            self.deadline.check()
            raise LimitReached(
                f"Postgres stopped a statement: {first_line(cause)}. Use rarer words, "
                "or ask the administrator for a longer statement_timeout."
            ) from None
        except psycopg.Error as cause:
            raise _explain(cause) from None


def _identify(connection: Connection) -> str:
    """The cluster, the database and the role, for a role sees only what it is granted."""
    query = "SELECT oid, current_user FROM pg_database WHERE datname = current_database()"
    database, role = connection.execute(query).fetchall()[0]
    try:
        query = "SELECT system_identifier FROM pg_control_system()"
        cluster = connection.execute(query).fetchall()[0][0]
    except (psycopg.ProgrammingError, psycopg.NotSupportedError):  # some hosts withhold it
        cluster = f"{connection.info.host}:{connection.info.port}"
    return f"postgres:{cluster}/{database}/{role}"


def _explain(cause: psycopg.Error) -> Error:
    if isinstance(cause, psycopg.errors.UndefinedTable | psycopg.errors.UndefinedColumn):
        advice = "The schema has changed: refresh the index."
    elif isinstance(cause, psycopg.errors.InsufficientPrivilege):
        advice = "Ask for SELECT on it, or name it in exclude_tables."
    else:
        advice = "Try again, and look in the server's log if it persists."
    return Error(f"Postgres says: {first_line(cause)}. {advice}")


def _array_literal(array: Array) -> str:
    r"""An array in Postgres's input syntax. psycopg's own is several times slower on long ones.

    >>> print(_array_literal(['a"b', None, "c\\"]), _array_literal(range(3)))
    {"a\"b",NULL,"c\\"} {0,1,2}
    """
    if isinstance(array, range):
        return "{" + ",".join(map(str, array)) + "}"
    items = [
        "NULL" if text is None else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
        for text in array
    ]
    return "{" + ",".join(items) + "}"
