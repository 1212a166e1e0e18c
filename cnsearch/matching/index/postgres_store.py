"""An index in a Postgres database of its own, which a team can share."""

from collections.abc import Iterable
from contextlib import closing
from typing import cast

import psycopg
import sqlalchemy as sa
from psycopg import errors, sql

from cnsearch.engines.base import Engine
from cnsearch.engines.postgres import Postgres
from cnsearch.engines.postgres_connection import Connection, connect
from cnsearch.errors import Error
from cnsearch.matching.index import tables
from cnsearch.matching.index.reading import Driver, Reading
from cnsearch.matching.index.revisions import VERSION_TABLE, WITHOUT_LOCATORS
from cnsearch.matching.index.store import Store, Unavailable
from cnsearch.matching.index.writing import Writing

_WRITER_LOCK = int.from_bytes(b"cnsearch")
_DAMAGE = (
    errors.UndefinedTable,
    errors.UndefinedColumn,
    errors.DuplicateTable,
    errors.UniqueViolation,
    errors.DataCorrupted,
    errors.IndexCorrupted,
)


class PostgresStore(Store):
    _url, _placeholder, _driver_error = "postgresql+psycopg://", "%s", psycopg.Error
    _find_table = "SELECT 1 FROM pg_class WHERE relname = ? AND pg_table_is_visible(oid)"

    def __init__(self, address: str, searched: Engine) -> None:
        self._address = address
        with self._connect() as connection, closing(Postgres(address)) as server:
            info = connection.info
            location = f"Postgres database {info.dbname} on {info.host}:{info.port}"
        if server.location == searched.location:
            raise Error(
                "The index cannot be kept in the database that is searched, which cnsearch never "
                "writes to. Give another database or a file."
            )
        super().__init__(location)

    def _insert(
        self, writing: Writing, table: sa.Table, rows: Iterable[tuple[object, ...]]
    ) -> None:
        names = sql.SQL(", ").join(map(sql.Identifier, table.columns.keys()))
        statement = sql.SQL("COPY {} ({}) FROM STDIN").format(sql.Identifier(table.name), names)
        with cast(Connection, writing.driver).cursor() as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)

    def _connect(self) -> Connection:
        try:
            return connect(self._address, autocommit=False)
        except Error as error:
            raise Unavailable(f"Cannot open the index. {error}") from None

    def _begin_reading(self, driver: Driver) -> None:
        driver.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def _begin_writing(self, driver: Driver) -> bool:
        driver.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        [is_taken] = driver.execute(f"SELECT pg_try_advisory_xact_lock({_WRITER_LOCK})").fetchone()
        return bool(is_taken)

    def _verify(self, reading: Reading) -> None:
        """The server looks after its own pages, which leaves a table that someone dropped."""
        lacking = (tables.locators, tables.locator_blocks) * (reading.revision in WITHOUT_LOCATORS)
        for table in tables.metadata.sorted_tables:
            if table not in lacking:
                reading.select(str(sa.select(table).where(sa.false())))

    def _is_damage(self, cause: BaseException) -> bool:
        return isinstance(cause, _DAMAGE)

    def _discard(self) -> None:
        with self._engine.begin() as connection:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITER_LOCK)))
            # Every transaction reads the version first, so this order cannot deadlock with one.
            sa.Table(VERSION_TABLE, sa.MetaData()).drop(connection, checkfirst=True)
            tables.metadata.drop_all(connection)
