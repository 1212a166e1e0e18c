"""Where a session's connection comes from. One that the server has dropped is passed over."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, NamedTuple, cast
from weakref import WeakKeyDictionary

import psycopg
from psycopg.pq import TransactionStatus

from cnsearch.deadline import Deadline
from cnsearch.engines.postgres_connection import Connection, connect, refused
from cnsearch.engines.postgres_pipeline import Pipeline, can_pipeline
from cnsearch.engines.postgres_transaction import Transaction, adopt, pipelined, read_only
from cnsearch.errors import Error

if TYPE_CHECKING:
    import sqlalchemy as sa

_MAX_IDLE_CONNECTIONS = 16
_MAX_DROPPED_CONNECTIONS = 100

_turns: "WeakKeyDictionary[Connection, threading.RLock]" = WeakKeyDictionary()


class _Own(NamedTuple):
    connection: Connection
    pipeline: Pipeline | None
    """None behind a pooler."""


class OwnPool:
    def __init__(self, address: str) -> None:
        self._address = address
        self._idle: list[_Own] = []
        self._is_closed = False

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        while True:
            try:
                own, is_new = self._idle.pop(), False
            except IndexError:
                own, is_new = self._connect(), True
            begin = pipelined(own.pipeline) if own.pipeline else read_only(own.connection)
            with ExitStack() as stack:
                stack.callback(self._release, own)
                try:
                    transaction = stack.enter_context(begin)
                except Error:
                    if is_new or not own.connection.closed:
                        raise
                    continue
                yield transaction
                return

    def close(self) -> None:
        self._is_closed = True
        idle, self._idle = self._idle, []
        for own in idle:
            own.connection.close()

    def _connect(self) -> _Own:
        with ExitStack() as undo:
            undo.callback((connection := connect(self._address)).close)
            try:
                own = _Own(connection, adopt(connection) if can_pipeline(connection) else None)
            except psycopg.Error as cause:
                raise refused(cause) from None
            undo.pop_all()
        return own

    def _release(self, own: _Own) -> None:
        is_clean = own.connection.pgconn.transaction_status == TransactionStatus.IDLE
        if is_clean and not self._is_closed and len(self._idle) < _MAX_IDLE_CONNECTIONS:
            self._idle.append(own)
        else:
            own.connection.close()


@contextmanager
def from_lent(connection: Connection, deadline: Deadline) -> Iterator[Transaction]:
    """A connection has one transaction at a time, so threads take turns."""
    turn = _turns.setdefault(connection, threading.RLock())
    while not turn.acquire(timeout=0.05):
        deadline.check()
    try:
        with read_only(connection) as transaction:
            yield transaction
    finally:
        turn.release()


@contextmanager
def from_sqlalchemy(engine: "sa.Engine", deadline: Deadline) -> Iterator[Transaction]:
    from sqlalchemy.exc import SQLAlchemyError

    for attempts_left in reversed(range(_MAX_DROPPED_CONNECTIONS)):
        try:
            borrowed = engine.connect()
        except SQLAlchemyError as cause:
            raise refused(getattr(cause, "orig", None) or cause) from None
        with borrowed, ExitStack() as stack:
            connection = cast(Connection, borrowed.connection.driver_connection)
            stack.callback(_discard_if_lost, borrowed, connection)
            try:
                transaction = stack.enter_context(from_lent(connection, deadline))
            except Error:
                if connection.closed and attempts_left:
                    continue
                raise
            yield transaction
            return


def _discard_if_lost(borrowed: "sa.Connection", connection: Connection) -> None:
    if connection.closed:
        borrowed.invalidate()
