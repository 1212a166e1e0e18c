"""A place that holds indexes: its transactions, its migrations and its repair."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cnsearch.errors import Error, first_line
from cnsearch.index.codecs.damage import IndexDamaged
from cnsearch.index.store.read_transaction import Driver, ReadTransaction, StoredRows
from cnsearch.index.store.revisions import READ_AS_THEY_ARE, REVISIONS, VERSION_TABLE
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline

if TYPE_CHECKING:
    import sqlalchemy as sa

    from cnsearch.index.store.write_transaction import WriteTransaction

_VERSION = f"SELECT version_num FROM {VERSION_TABLE}"
_MAX_IDLE_CONNECTIONS = 5


class Unavailable(Error):
    """The store is busy, full or out of reach. Its contents are unchanged."""


class Store(ABC):
    """Readers see one state throughout. Writers take turns, and change all or nothing."""

    file: Path | None = None
    _url: str
    """Tells SQLAlchemy the dialect, and nothing else."""
    _placeholder: str
    _driver_error: type[Exception]
    _find_table: str
    """A statement that returns a row if there is a table of the given name."""
    _begin_reading: str
    """The first statement of a transaction that sees one state throughout."""

    def __init__(self, location: str) -> None:
        self.location = location
        self._idle: list[Driver] = []
        self._is_migrated = False

    @contextmanager
    def read_transaction(self) -> Iterator[ReadTransaction]:
        self._prepare()
        with self._read() as transaction:
            for (revision,) in transaction.select(_VERSION):
                self._check_revision(revision)
            yield transaction

    @contextmanager
    def write_transaction(self, patience: float | None = None) -> Iterator["WriteTransaction"]:
        """Waits for another writer for `patience` seconds, or for as long as it takes."""
        self._prepare()
        with self._write(math.inf if patience is None else patience) as transaction:
            self._check_revision(revision := transaction.scalar(_VERSION))
            if revision != REVISIONS[-1]:
                transaction.upgrade()
            yield transaction

    def within(self, deadline: Deadline) -> AbstractContextManager[None]:
        """A block in which every wait for the store's server ends at the deadline."""
        return nullcontext()

    def verify(self) -> None:
        """Look for damage in the parts that no search has read yet."""
        with self.read_transaction() as transaction:
            self._verify(transaction)

    def state(self, transaction: ReadTransaction) -> object:
        """A value that is equal in two transactions only if nothing was written in between."""
        return object()

    def release(self) -> None:
        """Close the idle connections, and the others when they are done. The store stays usable."""
        idle, self._idle = self._idle, []
        with suppress(IndexError):
            while True:  # a reader may take one meanwhile
                idle.pop().close()

    @abstractmethod
    def _insert(self, connection: "sa.Connection", table: "sa.Table", rows: StoredRows) -> None:
        """Add many rows, in the quickest way that the driver has."""

    @abstractmethod
    def _connect(self) -> Driver: ...

    @abstractmethod
    def _begin_writing(self, driver: Driver) -> bool:
        """Try to take the write lock. Returns False if another writer has it."""

    @abstractmethod
    def _verify(self, transaction: ReadTransaction) -> None: ...

    @abstractmethod
    def _is_damage(self, cause: BaseException) -> bool: ...

    @abstractmethod
    def _discard(self) -> None:
        """Throw away all that is stored."""

    @cached_property
    def _engine(self) -> "sa.Engine":
        import sqlalchemy as sa

        return sa.create_engine(self._url, creator=self._connect, poolclass=sa.NullPool)

    @contextmanager
    def _read(self) -> Iterator[ReadTransaction]:
        idle = self._idle
        with self._repairing():
            driver = self._begun(idle)
            try:
                yield ReadTransaction(driver, self._placeholder)
            finally:
                self._give_back(driver, idle)

    def _give_back(self, driver: Driver, idle: list[Driver]) -> None:
        with suppress(self._driver_error):
            driver.rollback()
            if idle is self._idle and len(idle) < _MAX_IDLE_CONNECTIONS:
                idle.append(driver)
                return
        driver.close()

    def _begun(self, idle: list[Driver]) -> Driver:
        """A connection in a new read transaction. Idle ones that the server dropped are skipped."""
        while True:
            try:
                driver, is_new = idle.pop(), False
            except IndexError:
                driver, is_new = self._connect(), True
            try:
                driver.execute(self._begin_reading)
                return driver
            except self._driver_error:
                driver.close()
                if is_new:
                    raise

    @contextmanager
    def _write(self, patience: float) -> Iterator["WriteTransaction"]:
        from cnsearch.index.store.write_transaction import WriteTransaction

        with self._repairing(), self._engine.begin() as connection:
            transaction = WriteTransaction(connection, self._placeholder, self._insert)
            self._wait_for_write_lock(transaction.driver, patience)
            yield transaction

    @contextmanager
    def _repairing(self) -> Iterator[None]:
        try:
            with self._translated():
                yield
        except IndexDamaged:
            with self._translated():
                self._discard()
            self._is_migrated = False
            raise

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = getattr(error, "orig", error)  # as SQLAlchemy wraps it
            if not isinstance(cause, self._driver_error):
                raise
            if self._is_damage(cause):
                raise IndexDamaged from None
            raise Unavailable(
                f"Cannot use the index at {self.location}: {first_line(cause)}. "
                "Check its space and permissions, or keep the index somewhere else."
            ) from None

    def _wait_for_write_lock(self, driver: Driver, patience: float) -> None:
        """Wait up to `patience` seconds for the write lock, in short sleeps that Ctrl-C can end."""
        end = time.monotonic() + patience
        while not self._begin_writing(driver):
            if time.monotonic() >= end:
                raise Unavailable(f"The index at {self.location} is being written. Try again.")
            driver.rollback()
            time.sleep(0.02)

    def _prepare(self) -> None:
        if self._is_migrated:
            return
        with self._read() as transaction:
            revision = self._revision(transaction)
        if revision not in READ_AS_THEY_ARE:
            with self._write(math.inf) as transaction:
                if self._revision(transaction) not in READ_AS_THEY_ARE:
                    transaction.upgrade()
        self._is_migrated = True

    def _revision(self, transaction: ReadTransaction) -> str | None:
        has_table = transaction.select(self._find_table, VERSION_TABLE)
        revision: str | None = transaction.scalar(_VERSION) if has_table else None
        self._check_revision(revision)
        return revision

    def _check_revision(self, revision: str | None) -> None:
        if revision is not None and revision not in REVISIONS:
            raise Error(
                f"The index at {self.location} was written by a newer cnsearch. "
                "Upgrade cnsearch, or keep this version's index somewhere else."
            )
