"""Prepared statements, any number of them in one round trip.

Planning a lookup in a small table takes Postgres several times as long as running it. A prepared
statement outlives its search, so this is only for connections that nobody else will get.
"""

import selectors
from collections.abc import Iterable, Sequence
from contextlib import suppress

import psycopg
from psycopg.adapt import Transformer
from psycopg.pq import DiagnosticField, ExecStatus
from psycopg.pq.abc import PGresult

from cnsearch.engines.base import Rows
from cnsearch.engines.postgres_connection import Connection, cancel

Call = tuple[str, Sequence[bytes]]
"""SQL and its parameters."""

_MOST_PREPARED = 300
"""Each takes some of the server's memory."""

_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)
_FATAL_ERROR = int(ExecStatus.FATAL_ERROR)


def can_pipeline(connection: Connection) -> bool:
    """Not behind a pooler, which makes up the process that a client is told it talks to."""
    process = connection.execute("SELECT pg_backend_pid()").fetchone()
    return process == (connection.info.backend_pid,) and psycopg.capabilities.has_pipeline()


class Pipeline:
    """It speaks to libpq itself, as psycopg's own takes longer over a statement than Postgres."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._libpq = connection.pgconn
        self._loader = Transformer(connection)
        self._names: dict[str, bytes] = {}
        self._count = 0
        self._sent: list[str | None] = []
        self._socket = self._libpq.socket
        self._selector = _Selector()
        self._selector.register(self._socket, selectors.EVENT_READ)

    def make_room(self) -> None:
        """Call it between transactions."""
        if len(self._names) > _MOST_PREPARED:
            self._names.clear()
            self.connection.execute("DEALLOCATE ALL")

    def run(self, calls: Iterable[Call], unprepared: Call | None = None) -> list[Rows]:
        """The rows of each. The first that fails raises psycopg's error, and no later one runs."""
        self.start(calls, unprepared)
        return self.finish()

    def start(self, calls: Iterable[Call], unprepared: Call | None = None) -> None:
        """The first half of `run`. Until `finish`, the connection takes no other statement."""
        try:
            self._sent = self._send(calls, unprepared)
        except BaseException:
            self._abandon()
            raise

    def finish(self) -> list[Rows]:
        """Nothing, if nothing was started."""
        sent, self._sent = self._sent, []
        try:
            results = self._receive(len(sent)) if sent else []
        except BaseException:
            self._abandon()
            raise
        rows = []
        for at, (prepared, result) in enumerate(zip(sent, results, strict=True)):
            if result.status == _FATAL_ERROR:
                for sql in filter(None, sent[at:]):
                    del self._names[sql]
                raise _error(result)
            if prepared is None:
                rows.append(self._rows(result) if result.ntuples else [])
        return rows

    def _abandon(self) -> None:
        """At Ctrl-C, or when the connection was lost."""
        cancel(self.connection)
        self.connection.close()

    def _send(self, calls: Iterable[Call], unprepared: Call | None) -> list[str | None]:
        """For each result to come, the SQL if it is that of preparing some."""
        libpq, sent = self._libpq, list[str | None]()
        libpq.enter_pipeline_mode()
        for sql, parameters in calls:
            if (name := self._names.get(sql)) is None:
                self._count += 1
                name = self._names[sql] = b"cnsearch_%d" % self._count
                libpq.send_prepare(name, sql.encode())
                sent.append(sql)
            libpq.send_query_prepared(name, parameters)
            sent.append(None)
        if unprepared:
            libpq.send_query_params(unprepared[0].encode(), unprepared[1])
            sent.append(None)
        libpq.pipeline_sync()
        while libpq.flush():
            self._selector.modify(self._socket, selectors.EVENT_READ | selectors.EVENT_WRITE)
            self._wait()
            self._selector.modify(self._socket, selectors.EVENT_READ)
        return sent

    def _receive(self, count: int) -> list[PGresult]:
        """A None follows each result, and one more result ends the pipeline."""
        libpq, results = self._libpq, list[PGresult]()
        for _ in range(2 * count + 1):
            while libpq.is_busy():
                self._wait()
            if (result := libpq.get_result()) is not None:
                results.append(result)
        if len(results) != count + 1:
            raise psycopg.OperationalError("the connection was lost")
        libpq.exit_pipeline_mode()
        return results[:-1]

    def _wait(self) -> None:
        self._selector.select()
        self._libpq.consume_input()

    def _rows(self, result: PGresult) -> Rows:
        self._loader.set_pgresult(result)
        return self._loader.load_rows(0, result.ntuples, tuple)


class ReadAhead:
    """Has the server make a cursor's next batch while the last one is worked on."""

    def __init__(self, pipeline: Pipeline, cursor: str) -> None:
        self._pipeline = pipeline
        self._cursor = cursor
        self._batches: list[Rows] = []

    def fetch_many(self, size: int) -> Rows:
        """A size holds one batch late."""
        fetch = f"FETCH {size:d} FROM {self._cursor}", ()
        self.settle()
        rows = (self._batches or self._pipeline.run((), fetch)).pop()
        if rows:
            self._pipeline.start((), fetch)
        return rows

    def settle(self) -> None:
        """Free the connection for another statement."""
        self._batches += self._pipeline.finish()

    def close(self) -> None:
        with suppress(psycopg.Error):
            self.settle()


def _error(result: PGresult) -> psycopg.Error:
    state = (result.error_field(DiagnosticField.SQLSTATE) or b"").decode()
    message = result.error_field(DiagnosticField.MESSAGE_PRIMARY) or result.error_message
    try:
        kind = psycopg.errors.lookup(state)
    except KeyError:
        kind = psycopg.DatabaseError
    error = kind(message.decode(errors="replace"))
    error.sqlstate = state
    return error
