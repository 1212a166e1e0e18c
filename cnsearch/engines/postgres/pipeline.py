"""Prepared statements, any number of them in one round trip.

Planning a lookup in a small table takes Postgres several times as long as running it. A prepared
statement outlives its search, so pipelines are only for connections that nobody else will get.
"""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain

import psycopg
from psycopg.pq.abc import PGresult

from cnsearch.engines.base import Rows, Statement
from cnsearch.engines.postgres.connection import Connection
from cnsearch.engines.postgres.libpq import FATAL_ERROR, LibpqLink, encoded, error_of
from cnsearch.runtime.tuning import TUNING

_MOST_PREPARED = 300
"""The most prepared statements on a connection. Each takes some of the server's memory."""


def can_pipeline(link: LibpqLink) -> bool:
    """False behind a pooler, which shows itself by giving the client a made-up process id."""
    [(process,)] = link.control(Statement("SELECT pg_backend_pid()"))
    return process == link.connection.info.backend_pid and psycopg.Pipeline.is_supported()


class PipelinedLink(LibpqLink):
    """A link in libpq's pipeline mode. psycopg's own pipeline costs more than the statements do."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._names: dict[str, bytes] = {}
        self._count = 0
        self._sent: list[str | None] = []

    def control(self, *statements: Statement) -> Rows:
        return list(chain.from_iterable(self.run(statements)))

    def make_room(self) -> None:
        """Drop the prepared statements if there are too many. Call this between transactions."""
        if len(self._names) > TUNING.batch(_MOST_PREPARED):
            self._names.clear()
            self.fetch(Statement("DEALLOCATE ALL"))

    def run(self, prepared: Iterable[Statement], unprepared: Statement | None = None) -> list[Rows]:
        """The rows of each statement. A failure raises psycopg's error and skips the rest."""
        self.start(prepared, unprepared)
        return self.finish()

    def start(self, prepared: Iterable[Statement], unprepared: Statement | None = None) -> None:
        """The first half of `run`. Until `finish`, the connection takes no other statement."""
        try:
            self._start_waiting()
            self._sent = self._send(prepared, unprepared)
        except BaseException:  # a stall, a lost connection or Ctrl-C
            self.is_abandoned = True
            raise

    def finish(self) -> list[Rows]:
        """The second half of `run`. Returns an empty list if nothing was started."""
        sent, self._sent = self._sent, []
        try:
            results = self._receive(len(sent)) if sent else []
        except BaseException:
            self.is_abandoned = True
            raise
        rows = []
        for at, (prepared, result) in enumerate(zip(sent, results, strict=True)):
            if result.status == FATAL_ERROR:
                for sql in filter(None, sent[at:]):
                    del self._names[sql]
                raise error_of(result)
            if prepared is None:
                rows.append(self._rows(result))
        return rows

    def _send(
        self, prepared: Iterable[Statement], unprepared: Statement | None
    ) -> list[str | None]:
        """Returns an item for each result to come: the SQL if it answers a PREPARE, or None."""
        libpq, sent = self._libpq, list[str | None]()
        libpq.enter_pipeline_mode()
        for statement in prepared:
            if (name := self._names.get(sql := statement.sql)) is None:
                self._count += 1
                name = self._names[sql] = b"cnsearch_%d" % self._count
                libpq.send_prepare(name, sql.encode())
                sent.append(sql)
            libpq.send_query_prepared(name, encoded(statement))
            sent.append(None)
        if unprepared:
            libpq.send_query_params(unprepared.sql.encode(), encoded(unprepared))
            sent.append(None)
        libpq.pipeline_sync()
        self._flush()
        return sent

    def _receive(self, count: int) -> list[PGresult]:
        """A None follows each result, and one more result ends the pipeline."""
        received = [self._next_result() for _ in range(2 * count + 1)]
        results = [result for result in received if result is not None]
        if len(results) != count + 1:
            raise psycopg.OperationalError("the connection was lost")
        self._libpq.exit_pipeline_mode()
        return results[:-1]


class ReadAhead:
    """Has the server make a cursor's next batch while the last one is worked on."""

    def __init__(self, pipeline: PipelinedLink, cursor: str) -> None:
        self._pipeline = pipeline
        self._cursor = cursor
        self._batches: list[Rows] = []

    def fetch_many(self, size: int) -> Rows:
        """The next batch was asked for already, so `size` applies to the batch after it."""
        fetch = Statement(f"FETCH {size:d} FROM {self._cursor}")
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
