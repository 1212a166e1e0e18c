"""The transaction that a session runs in.

It is READ ONLY at REPEATABLE READ, and needs nothing but SELECT. On a connection that was lent or
that a pooler hands on, every setting is local to it, so it leaves nothing behind. Inside the
caller's own transaction it is a savepoint, which is rolled back.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import psycopg
from psycopg.pq import PipelineStatus, TransactionStatus
from psycopg.rows import tuple_row

from cnsearch.engines.postgres_connection import Connection, explain
from cnsearch.engines.postgres_pipeline import Pipeline
from cnsearch.errors import Closed, Error

Cursor = psycopg.RawCursor[tuple[Any, ...]]

_OWN = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", "ROLLBACK"
_NESTED = (
    "SAVEPOINT cnsearch_lent; SET LOCAL transaction_read_only = on",
    "ROLLBACK TO SAVEPOINT cnsearch_lent; RELEASE SAVEPOINT cnsearch_lent",
)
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
    "lock_timeout": "30s",
    "cursor_tuple_fraction": "1",
    "plan_cache_mode": "auto",
}
_VIEW = """
SELECT concat_ws(' ', current_user, current_schemas(false)),
       CASE WHEN pg_current_xact_id_if_assigned() IS NULL
            THEN concat(extract(epoch FROM pg_postmaster_start_time()), ' ', pg_current_snapshot())
       END
"""
# It keeps the snapshot alive through a cancelled statement.
_SAVE = "SAVEPOINT cnsearch"
RESUME = "ROLLBACK TO SAVEPOINT cnsearch"


def _setting(settings: Mapping[str, str], *, is_local: bool) -> str:
    calls = [f"set_config('{name}', '{value}', {is_local})" for name, value in settings.items()]
    return f"SELECT {', '.join(calls)}"


_LOCAL_VIEW = f"{_VIEW} FROM ({_setting(_SETTINGS, is_local=True)}) AS settings"


@dataclass(frozen=True)
class Transaction:
    connection: Connection
    viewer: str
    """The role and its search path."""
    snapshot: str | None
    """Names the commits that are seen. None if the caller's uncommitted writes are seen too."""
    pipeline: Pipeline | None = None


def adopt(connection: Connection) -> Pipeline:
    """Make the settings for good, on a connection that nobody else will get."""
    settings = _SETTINGS | {"plan_cache_mode": "force_generic_plan"}
    connection.execute(_setting(settings, is_local=False).encode())
    return Pipeline(connection)


@contextmanager
def pipelined(pipeline: Pipeline) -> Iterator[Transaction]:
    """`read_only`, on an idle connection from `adopt`. Plans are generic until that is changed."""
    begin, end = _OWN
    try:
        try:
            pipeline.make_room()
            _, [(viewer, snapshot)], _ = pipeline.run([(begin, ()), (_VIEW, ()), (_SAVE, ())])
        except psycopg.Error as cause:
            raise explain(cause) from None
        yield Transaction(pipeline.connection, viewer, snapshot, pipeline)
    finally:
        _end(lambda: pipeline.run([(end, ())]))


@contextmanager
def read_only(connection: Connection) -> Iterator[Transaction]:
    is_idle = _is_idle(connection)
    begin, end = _OWN if is_idle else _NESTED
    with ExitStack() as undo:
        # A prepared statement would outlive the search, and a pooler may swap the server under it.
        undo.callback(setattr, connection, "prepare_threshold", connection.prepare_threshold)
        connection.prepare_threshold = None
        if is_idle and not connection.autocommit:
            connection.autocommit = True  # or psycopg would send a BEGIN of its own
            undo.callback(_end_autocommit, connection)
        cursor = undo.enter_context(plain_cursor(connection))
        undo.callback(_end, lambda: cursor.execute(end))
        try:
            answer = cursor.execute(f"{begin}; {_LOCAL_VIEW}; {_SAVE}")
            while not answer.description:
                answer.nextset()
            [(viewer, snapshot)] = answer.fetchall()
        except psycopg.Error as cause:
            raise explain(cause) from None
        yield Transaction(connection, viewer, snapshot)


def plain_cursor(connection: Connection) -> Cursor:
    """It ignores the factories of a lent connection."""
    return psycopg.RawCursor(connection, row_factory=tuple_row)


def _is_idle(connection: Connection) -> bool:
    if connection.closed:
        raise Closed("The Postgres connection is closed. Connect again with an open one.")
    status = connection.info.transaction_status
    if status == TransactionStatus.INERROR:
        raise Error("The connection is in a transaction that has failed. Roll it back first.")
    if status == TransactionStatus.ACTIVE or connection.info.pipeline_status != PipelineStatus.OFF:
        raise Error("The connection is busy with a statement or a pipeline. Finish that first.")
    return status == TransactionStatus.IDLE


def _end(roll_back: Callable[[], object]) -> None:
    # A cancellation that was meant for the last statement may hit this one instead.
    for _ in range(2):
        with suppress(psycopg.Error):
            roll_back()
            return


def _end_autocommit(connection: Connection) -> None:
    with suppress(psycopg.Error):  # the connection was lost
        connection.autocommit = False
