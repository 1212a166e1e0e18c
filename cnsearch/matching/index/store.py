"""A place that holds indexes: its transactions, its migrations and its repair."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from cnsearch.errors import Error, first_line
from cnsearch.matching.damage import IndexDamaged
from cnsearch.matching.index.tables import READ_AS_THEY_ARE, REVISIONS, VERSION_TABLE
from cnsearch.resources import shipped

_ALEMBIC_LOCK = threading.Lock()  # Alembic keeps its context in module globals
_VERSION = sa.select(sa.table(VERSION_TABLE, sa.column("version_num", sa.Text)))


class Unavailable(Error):
    """The store is busy, full or out of reach. What it held is as it was."""


class Store(ABC):
    """Readers see one state throughout. Writers take turns, and change all or nothing."""

    file: Path | None = None

    def __init__(self, engine: sa.Engine, location: str) -> None:
        self.location = location
        self._engine = engine
        self._is_migrated = False

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        self._prepare()
        with self._transaction() as connection:
            for (revision,) in self.select(connection, _VERSION):
                self._check_revision(revision)
            yield connection

    @contextmanager
    def writing(self, patience: float | None = None) -> Iterator[sa.Connection]:
        """Waits for another writer for `patience` seconds, or for as long as it takes."""
        self._prepare()
        with self._transaction(math.inf if patience is None else patience) as connection:
            self._check_revision(revision := connection.scalar(_VERSION))
            if revision != REVISIONS[-1]:
                _upgrade(connection)
            yield connection

    def verify(self) -> None:
        """Look for damage in the parts that no search has read yet."""
        with self.reading() as connection:
            self._verify(connection)

    def select(
        self, connection: sa.Connection, statement: sa.Select[Any], values: Mapping[str, str] = {}
    ) -> Sequence[Sequence[Any]]:
        """For a statement that every search sends. It is the same object each time."""
        return connection.execute(statement, values).all()

    def state(self, connection: sa.Connection) -> object:
        """Equal in two readings only if nothing was written in between."""
        return object()

    def release(self) -> None:
        """Close the idle connections. The store stays usable."""
        self._engine.dispose()

    def close(self) -> None:
        self.release()

    @abstractmethod
    def insert(
        self, connection: sa.Connection, table: sa.Table, rows: Iterable[tuple[object, ...]]
    ) -> None:
        """Add many rows, in the quickest way that the driver has."""

    @abstractmethod
    def _begin_reading(self, connection: sa.Connection) -> None: ...

    @abstractmethod
    def _begin_writing(self, connection: sa.Connection) -> bool:
        """Returns False if there is another writer."""

    @abstractmethod
    def _verify(self, connection: sa.Connection) -> None: ...

    @abstractmethod
    def _is_damage(self, cause: BaseException) -> bool: ...

    @abstractmethod
    def _discard(self) -> None:
        """Throw away all that is stored."""

    @contextmanager
    def _transaction(self, patience: float | None = None) -> Iterator[sa.Connection]:
        """It is for reading if there is no `patience`."""
        try:
            with self._translated(), self._engine.connect() as connection:
                if patience is None:
                    self._begin_reading(connection)
                else:
                    self._take_turn(connection, patience)
                yield connection
                connection.commit()
        except IndexDamaged:
            with self._translated():
                self._discard()
            self._is_migrated = False
            raise

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (sa.exc.DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            cause = getattr(error, "orig", None) or error
            if self._is_damage(cause):
                raise IndexDamaged from None
            raise Unavailable(
                f"Cannot use the index at {self.location}: {first_line(cause)}. "
                "Check its space and permissions, or keep the index somewhere else."
            ) from None

    def _take_turn(self, connection: sa.Connection, patience: float) -> None:
        """In short waits, which Ctrl-C can end."""
        end = time.monotonic() + patience
        while not self._begin_writing(connection):
            if time.monotonic() >= end:
                raise Unavailable(f"The index at {self.location} is being written. Try again.")
            connection.rollback()
            time.sleep(0.02)

    def _prepare(self) -> None:
        if self._is_migrated:
            return
        with self._transaction() as connection:
            revision = self._revision(connection)
        if revision not in READ_AS_THEY_ARE:
            with self._transaction(math.inf) as connection:
                if self._revision(connection) not in READ_AS_THEY_ARE:
                    _upgrade(connection)
        self._is_migrated = True

    def _revision(self, connection: sa.Connection) -> str | None:
        has_table = sa.inspect(connection).has_table(VERSION_TABLE)
        revision: str | None = connection.scalar(_VERSION) if has_table else None
        self._check_revision(revision)
        return revision

    def _check_revision(self, revision: str | None) -> None:
        if revision is not None and revision not in REVISIONS:
            raise Error(
                f"The index at {self.location} was written by a newer cnsearch. "
                "Upgrade cnsearch, or keep this version's index somewhere else."
            )


def _upgrade(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(shipped("migrations")).replace("%", "%%"))
    with _ALEMBIC_LOCK:
        command.upgrade(config, "head")
