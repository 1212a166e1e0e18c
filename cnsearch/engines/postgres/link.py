"""A connection to Postgres on which no wait outlasts the deadline, whatever the driver.

Cancelling a statement takes the server's help, which a paused backend or a silent network does not
give. So a link also stops waiting by itself, a little after the deadline. A link raises psycopg's
errors, whatever the driver.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import cast

import psycopg
from psycopg.pq import TransactionStatus

from cnsearch.engines.base import Rows, Statement, ValueList
from cnsearch.engines.postgres.connection import Stalled
from cnsearch.runtime.deadline import Deadline

_ESCAPED = re.compile(r'["\\]')


class ServerLink(ABC):
    def __init__(self) -> None:
        self.deadline = Deadline()
        """The deadline of the session that is using the link."""
        self.is_abandoned = False
        """A statement was left unanswered, so no other can be sent."""

    @property
    @abstractmethod
    def status(self) -> TransactionStatus:
        """UNKNOWN once the connection is closed or lost."""

    @abstractmethod
    def fetch(self, statement: Statement) -> Rows:
        """Run one statement, which may be stopped at the deadline."""

    @abstractmethod
    def control(self, *statements: Statement) -> Rows:
        """Run quick statements that begin, check or end a transaction. At most one returns rows."""

    @abstractmethod
    def cancel(self) -> None:
        """Ask the server to stop the statement of `fetch`, from any thread, without waiting."""

    @abstractmethod
    def wind_up(self, end: Sequence[Statement]) -> None:
        """Deal with an abandoned connection, whose transaction is to be ended by `end`."""

    def _check_usable(self) -> None:
        if self.is_abandoned:
            raise Stalled


def server_error(state: str, message: str) -> psycopg.Error:
    """psycopg's error for a SQLSTATE."""
    try:
        kind = psycopg.errors.lookup(state)
    except KeyError:
        kind = psycopg.DatabaseError
    error = kind(message)
    error.sqlstate = state
    return error


def array_literal(array: ValueList) -> str:
    r"""An array in Postgres's input syntax. psycopg's own is several times slower on long ones.

    >>> print(*map(array_literal, [['a"b', None, "c\\"], range(3), ["", "NULL"], []]))
    {"a\"b",NULL,"c\\"} {0,1,2} {"","NULL"} {}
    """
    if isinstance(array, range):
        return "{" + ",".join(map(str, array)) + "}"
    if None not in array and not _ESCAPED.search("".join(texts := cast("list[str]", array))):
        return '{"' + '","'.join(texts) + '"}' if texts else "{}"
    items = [
        "NULL" if text is None else '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
        for text in array
    ]
    return "{" + ",".join(items) + "}"
