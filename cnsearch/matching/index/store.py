"""A place that holds indexes: its transactions and its migrations."""

import threading
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

from cnsearch.errors import Error, first_line
from cnsearch.matching.index.tables import REVISION, VERSION_TABLE
from cnsearch.resources import shipped

_ALEMBIC_LOCK = threading.Lock()  # Alembic keeps its context in module globals


class Store(ABC):
    """Readers see one state throughout. Writers take turns, and change all or nothing."""

    file: Path | None = None

    def __init__(self, engine: sa.Engine, location: str) -> None:
        self.location = location
        self._engine = engine
        self._migrated = False

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        self._migrate()
        with self._transaction(write=False) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        self._migrate()
        with self._transaction(write=True) as connection:
            yield connection

    def close(self) -> None:
        self._engine.dispose()

    @abstractmethod
    def _begin(self, connection: sa.Connection, *, write: bool) -> None:
        """Start a snapshot, or wait to become the only writer."""

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                self._begin(connection, write=write)
                yield connection
                connection.commit()
        except (sa.exc.DBAPIError, zlib.error) as cause:
            reason = first_line(getattr(cause, "orig", None) or cause)
            raise Error(
                f"Cannot use the index at {self.location}: {reason}. "
                "Check its space and permissions, or keep the index somewhere else."
            ) from None

    def _migrate(self) -> None:
        if self._migrated:
            return
        with self._transaction(write=False) as connection:
            revision = _revision(connection)
        if revision is not None and revision > REVISION:
            raise Error(
                f"The index at {self.location} was written by a newer cnsearch. "
                "Upgrade cnsearch, or keep this version's index somewhere else."
            )
        if revision != REVISION:
            with self._transaction(write=True) as connection:
                _upgrade(connection)
        self._migrated = True


def _revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table(VERSION_TABLE):
        return None
    version = sa.table(VERSION_TABLE, sa.column("version_num", sa.Text))
    revision: str | None = connection.scalar(sa.select(version.c.version_num))
    return revision


def _upgrade(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(shipped("migrations")).replace("%", "%%"))
    with _ALEMBIC_LOCK:
        command.upgrade(config, "head")
