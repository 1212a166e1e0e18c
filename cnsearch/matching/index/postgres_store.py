"""An index in a Postgres database of its own, which a team can share."""

from contextlib import closing

import sqlalchemy as sa

from cnsearch.engines.base import Engine
from cnsearch.engines.postgres import Postgres
from cnsearch.engines.postgres_connection import connect
from cnsearch.errors import Error
from cnsearch.matching.index.store import Store

_WRITER_LOCK = int.from_bytes(b"cnsearch")


class PostgresStore(Store):
    def __init__(self, address: str, searched: Engine) -> None:
        try:
            with closing(Postgres(address)) as server, connect(address) as connection:
                place, info = server.location, connection.info
                location = f"Postgres database {info.dbname} on {info.host}:{info.port}"
        except Error as error:
            raise Error(f"Cannot open the index. {error}") from None
        if place == searched.location:
            raise Error(
                "The index cannot be kept in the database that is searched, which cnsearch never "
                "writes to. Give another database or a file."
            )
        engine = sa.create_engine(
            "postgresql+psycopg://",
            creator=lambda: connect(address, autocommit=False),
            max_overflow=-1,
            pool_pre_ping=True,
        )
        super().__init__(engine, location)

    def _begin(self, connection: sa.Connection, *, write: bool) -> None:
        if write:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITER_LOCK)))
        else:
            connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
