"""The transaction that a session runs in.

The transaction is READ ONLY at REPEATABLE READ, and needs nothing but SELECT. On a connection that
was lent or that a pooler hands on, every setting is local to the transaction, so nothing is left
behind. Inside the caller's own transaction, a savepoint takes its place and is rolled back.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg
from psycopg.pq import TransactionStatus

from cnsearch.engines.base import Rows, Statement
from cnsearch.engines.postgres.connection import Connection, explain
from cnsearch.engines.postgres.link import ServerLink
from cnsearch.engines.postgres.pipeline import PipelinedLink
from cnsearch.errors import Closed, Error
from cnsearch.runtime.deadline import Deadline

_OWN = [Statement("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")], [Statement("ROLLBACK")]
_NESTED = (
    [Statement("SAVEPOINT cnsearch_lent; SET LOCAL transaction_read_only = on")],
    [Statement("ROLLBACK TO SAVEPOINT cnsearch_lent; RELEASE SAVEPOINT cnsearch_lent")],
)

_LOCK_WAITS_MS = 1000, 250, 50
"""Lock timeouts in milliseconds. A search takes the longest within a quarter of its time."""

# The output settings fix the text form of values, which keys in the index depend on. At the default
# cost of a page, the planner scans a table for a few dozen values that an index finds sooner. A
# generic plan would not hash an array.
_SETTINGS = {
    "DateStyle": "ISO",
    "TimeZone": "UTC",
    "IntervalStyle": "postgres",
    "bytea_output": "hex",
    "extra_float_digits": "1",
    "jit": "off",
    "client_encoding": "UTF8",
    "row_security": "on",
    "standard_conforming_strings": "on",
    "random_page_cost": "1.1",
    "lock_timeout": str(_LOCK_WAITS_MS[0]),
    "cursor_tuple_fraction": "1",
    "plan_cache_mode": "auto",
}
_LOCAL_SETTINGS = Statement(
    "; ".join(f"SET LOCAL {name} = '{value}'" for name, value in _SETTINGS.items())
)

# A standby's snapshot does not list the running transactions. So on a standby the snapshot's text
# identifies the visible commits only while no transaction is running.
_VIEW = Statement("""
SELECT concat_ws(' ', current_user, current_schemas(false)), pg_my_temp_schema()::bigint,
       CASE WHEN pg_current_xact_id_if_assigned() IS NULL
             AND NOT (pg_is_in_recovery() AND pg_snapshot_xmin(seen) <> pg_snapshot_xmax(seen))
            THEN concat(extract(epoch FROM pg_postmaster_start_time()), ' ', seen)
       END
FROM pg_current_snapshot() AS seen
""")

# Rolling back to this savepoint keeps the snapshot, mends a failed statement, and frees the locks
# taken since.
_SAVE = Statement("SAVEPOINT cnsearch")
_REWIND = Statement("ROLLBACK TO SAVEPOINT cnsearch")


class Transaction:
    """One session's transaction or savepoint. `read_only` makes, begins and ends it."""

    viewer: str
    """The role and its search path."""
    temporary_schema: int
    """The identifier of the schema that has the connection's temporary tables, or 0."""
    snapshot: str | None
    """Identifies the visible commits. None if unknown, or if uncommitted writes are seen too."""

    def __init__(self, link: ServerLink) -> None:
        self.link = link
        self.pipeline = link if isinstance(link, PipelinedLink) else None
        """The link, if it came from `adopt`. Its plans are generic until a session changes that."""
        self._begin, self._end = _OWN if _is_idle(link) else _NESTED
        self._has_ended = False

    def begin(self, lock_wait_ms: int) -> None:
        settings = [] if self.pipeline else [_LOCAL_SETTINGS]
        if lock_wait_ms != _LOCK_WAITS_MS[0]:
            settings.append(lock_timeout(lock_wait_ms))
        if self.pipeline:
            self.pipeline.make_room()
        [view] = self.link.control(*self._begin, *settings, _SAVE, _VIEW)
        self.viewer, self.temporary_schema, self.snapshot = view

    def rewind(self) -> None:
        """Go back to the start, with the same snapshot. Open cursors are closed."""
        self.link.control(_REWIND)

    def wait_for_locks(self, milliseconds: int) -> None:
        self.link.control(lock_timeout(milliseconds), _SAVE)

    def end_after(self, *last: Statement) -> Rows:
        """Run the last statements. In a pipeline, the ROLLBACK shares their round trip."""
        rows = self.link.control(*last, *(self._end if self.pipeline else ()))
        self._has_ended = self.pipeline is not None
        return rows

    def end(self) -> None:
        # A cancellation that was meant for the last statement may hit this one instead.
        for _ in range(2):
            if not self._has_ended:
                with suppress(psycopg.Error):
                    self.link.control(*self._end)
                    self._has_ended = True

    def wind_up(self) -> None:
        if self.link.is_abandoned:
            self.link.wind_up(self._end)


@contextmanager
def read_only(link: ServerLink, deadline: Deadline) -> Iterator[Transaction]:
    transaction, link.deadline = Transaction(link), deadline
    affordable = (wait for wait in _LOCK_WAITS_MS if wait <= 1000 * deadline.remaining / 4)
    try:
        try:
            try:
                transaction.begin(next(affordable, _LOCK_WAITS_MS[-1]))
            except psycopg.Error as cause:
                raise explain(cause, deadline) from None
            yield transaction
        finally:
            transaction.end()
    finally:
        transaction.wind_up()


def adopt(connection: Connection, deadline: Deadline) -> PipelinedLink:
    """Apply the settings for the life of a connection that nobody else will get."""
    settings = _SETTINGS | {"plan_cache_mode": "force_generic_plan"}
    pipeline = PipelinedLink(connection)
    pipeline.deadline = deadline
    pipeline.fetch(Statement("; ".join(f"SET {n} = '{value}'" for n, value in settings.items())))
    return pipeline


def lock_timeout(milliseconds: int) -> Statement:
    return Statement(f"SET LOCAL lock_timeout = {milliseconds:d}")


def closed() -> Closed:
    return Closed("The Postgres connection is closed. Connect again with an open one.")


def _is_idle(link: ServerLink) -> bool:
    status = link.status
    if status == TransactionStatus.UNKNOWN:
        raise closed()
    if status == TransactionStatus.INERROR:
        raise Error("The connection is in a transaction that has failed. Roll it back first.")
    if status == TransactionStatus.ACTIVE:
        raise Error("The connection is busy with a statement or a pipeline. Finish that first.")
    return status == TransactionStatus.IDLE
