"""Where a session's connection comes from. A connection that the server dropped is skipped."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import psycopg
from psycopg.pq import TransactionStatus

from cnsearch.engines.postgres.connection import Connection, connect, in_time, refused
from cnsearch.engines.postgres.drivers import Pg8000Link, Psycopg2Link
from cnsearch.engines.postgres.libpq import LentLink, LibpqLink, wait_until_restored
from cnsearch.engines.postgres.link import ServerLink
from cnsearch.engines.postgres.pipeline import can_pipeline
from cnsearch.engines.postgres.transaction import Transaction, adopt, closed, read_only
from cnsearch.errors import Error, LimitReached
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.waiting import turn

if TYPE_CHECKING:
    import sqlalchemy as sa

MAX_CONNECTIONS = 16
"""The most connections that one `Database` opens. More searches at once wait for their turn."""

DRIVERS: dict[str, Callable[[Any], ServerLink]] = {
    "psycopg": LibpqLink,
    "psycopg2": Psycopg2Link,
    "pg8000": Pg8000Link,
}
"""The link for each SQLAlchemy driver that `from_sqlalchemy` can use."""

_MAX_DROPPED_CONNECTIONS = 100
_SET_UP_SECONDS = 10

_turns: "WeakKeyDictionary[object, threading.RLock]" = WeakKeyDictionary()


class OwnPool:
    """Connections that cnsearch opens itself, and only when a search needs one.

    `psycopg_pool` connects in background threads, where a failure does not reach the search that
    waits, and it replaces a lost connection even while nobody searches.
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._idle: list[LibpqLink] = []
        self._places = threading.Semaphore(MAX_CONNECTIONS)
        self._is_closed = False

    @contextmanager
    def transaction(self, deadline: Deadline) -> Iterator[Transaction]:
        with turn(self._places, deadline, f"{MAX_CONNECTIONS} other searches were running"):
            while True:
                try:
                    link, is_new = self._idle.pop(), False
                except IndexError:
                    link, is_new = in_time(self._connect, deadline, self._release), True
                with ExitStack() as stack:
                    stack.callback(self._release, link)
                    try:
                        transaction = stack.enter_context(read_only(link, deadline))
                    except Error as error:
                        if is_new or not _was_dropped(link, error):
                            raise
                        continue
                    yield transaction
                    return

    def close(self) -> None:
        self._is_closed = True
        idle, self._idle = self._idle, []
        for link in idle:
            link.connection.close()

    def _connect(self) -> LibpqLink:
        with ExitStack() as undo:
            undo.callback((connection := connect(self._address)).close)
            link = LibpqLink(connection)
            link.deadline = Deadline(_SET_UP_SECONDS)
            try:
                link = adopt(connection, link.deadline) if can_pipeline(link) else link
            except psycopg.Error as cause:
                raise refused(cause) from None
            undo.pop_all()
        return link

    def _release(self, link: LibpqLink) -> None:
        is_wanted = not self._is_closed and len(self._idle) < MAX_CONNECTIONS
        if is_wanted and not link.is_abandoned and link.status == TransactionStatus.IDLE:
            self._idle.append(link)
        else:
            link.connection.close()


@contextmanager
def from_lent(connection: Connection, deadline: Deadline) -> Iterator[Transaction]:
    with _turn_on(connection, deadline):
        wait_until_restored(connection, deadline)
        if connection.closed:
            raise closed()
        with read_only(LentLink(connection), deadline) as transaction:
            yield transaction


@contextmanager
def from_sqlalchemy(engine: "sa.Engine", deadline: Deadline) -> Iterator[Transaction]:
    """The engine's hooks run as for any of its transactions, and in the caller's thread."""
    for attempts_left in reversed(range(_MAX_DROPPED_CONNECTIONS)):
        with ExitStack() as stack:
            borrowed = _borrow(engine, deadline, stack)
            link = _link(engine.dialect.driver, borrowed.connection.driver_connection, stack)
            stack.callback(_discard_if_lost, borrowed, link)
            try:
                transaction = stack.enter_context(read_only(link, deadline))
            except Error as error:
                if attempts_left and _was_dropped(link, error):
                    continue
                raise
            yield transaction
            return


def _borrow(engine: "sa.Engine", deadline: Deadline, stack: ExitStack) -> "sa.Connection":
    from sqlalchemy import StaticPool
    from sqlalchemy.exc import SQLAlchemyError

    from cnsearch.engines.sqlalchemy_sources import wait_for_room

    wait_for_room(engine.pool, deadline)
    if isinstance(engine.pool, StaticPool):
        _take_shared(engine, deadline, stack)
    try:
        borrowed = stack.enter_context(engine.connect())
        borrowed.begin()  # for a hook that sets the tenant with SET LOCAL
    except (SQLAlchemyError, engine.dialect.loaded_dbapi.Error) as cause:
        raise refused(getattr(cause, "orig", None) or cause) from None
    return borrowed


def _take_shared(engine: "sa.Engine", deadline: Deadline, stack: ExitStack) -> None:
    """Take a turn on a `StaticPool`'s one connection, which is rolled back on each return."""
    stack.enter_context(_turn_on(engine.pool, deadline))
    connection = engine.pool.connection.driver_connection  # type: ignore[attr-defined]
    if DRIVERS[engine.dialect.driver](connection).status != TransactionStatus.IDLE:
        raise Error(
            "The engine's only connection is in a transaction, which its pool would roll back "
            "after a search. End that first, or use a pool other than StaticPool."
        )


def _turn_on(shared: object, deadline: Deadline) -> AbstractContextManager[None]:
    """A connection has one transaction at a time, so threads take turns."""
    lock = _turns.setdefault(shared, threading.RLock())
    return turn(lock, deadline, "another search had the connection")


def _link(driver: str, connection: Any, stack: ExitStack) -> ServerLink:
    link = DRIVERS[driver](connection)
    if driver == "psycopg2" and link.status == TransactionStatus.IDLE and not connection.autocommit:
        connection.autocommit = True  # or psycopg2 would send a BEGIN of its own
        stack.callback(_end_autocommit, connection)
    return link


def _end_autocommit(connection: Any) -> None:
    with suppress(connection.Error):  # the connection was lost
        connection.autocommit = False


def _was_dropped(link: ServerLink, error: Error) -> bool:
    return link.status == TransactionStatus.UNKNOWN and not isinstance(error, LimitReached)


def _discard_if_lost(borrowed: "sa.Connection", link: ServerLink) -> None:
    if link.is_abandoned or link.status == TransactionStatus.UNKNOWN:
        borrowed.invalidate()
