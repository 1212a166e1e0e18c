"""Changing the store, through SQLAlchemy and Alembic."""

import threading
from collections.abc import Callable
from functools import partial
from typing import cast

import sqlalchemy as sa

from cnsearch.index.store import tables
from cnsearch.index.store.read_transaction import Driver, ReadTransaction, StoredRows
from cnsearch.index.store.revisions import VERSION_TABLE
from cnsearch.runtime.resources import shipped

_ALEMBIC_LOCK = threading.Lock()  # Alembic keeps its context in module globals


class WriteTransaction(ReadTransaction):
    def __init__(
        self,
        connection: sa.Connection,
        placeholder: str,
        insert: Callable[[sa.Connection, sa.Table, StoredRows], None],
    ) -> None:
        super().__init__(cast(Driver, connection.connection.driver_connection), placeholder)
        self.connection = connection
        self.insert = partial(insert, connection)
        """Takes a table and many rows, and adds them in the quickest way that the driver has."""

    def add(self, **values: object) -> int:
        """Insert an entry, and return its id."""
        insert = tables.entries.insert().values(**values).returning(tables.entries.c.id)
        return int(self.connection.execute(insert).scalar_one())

    def amend(self, entry: int, **values: object) -> None:
        self.connection.execute(tables.entries.update().where(tables.entries.c.id == entry), values)

    def remove(self, entry: int) -> None:
        for table in (tables.postings, tables.key_blocks):
            self.connection.execute(table.delete().where(table.c.entry == entry))
        self.connection.execute(tables.entries.delete().where(tables.entries.c.id == entry))

    def upgrade(self) -> None:
        from alembic import command
        from alembic.config import Config

        config = Config(attributes={"connection": self.connection, "version_table": VERSION_TABLE})
        config.set_main_option("script_location", str(shipped("migrations")).replace("%", "%%"))
        with _ALEMBIC_LOCK:
            command.upgrade(config, "head")
