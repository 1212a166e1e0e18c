"""The database as requests may use it: within the limits, and a few at a time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from cnsearch.algorithms.base import Algorithm
from cnsearch.algorithms.options import Options
from cnsearch.answers.results import Results
from cnsearch.database import Database
from cnsearch.errors import Error, LimitReached
from cnsearch.runtime.deadline import Deadline
from cnsearch.source.snapshot import Snapshot
from cnsearch.web.limits import Limits
from cnsearch.web.parameters import Searching, Suggesting
from cnsearch.web.privacy import withholding_messages

_PATIENCE_SECONDS = 1
"""A burst, such as a page that is typed in, waits its turn. A flood is turned away."""
_PROBE_SECONDS = 2
"""After a failure, how long the database has to show that it still answers."""


class Service:
    def __init__(self, database: Database, limits: Limits, title: str) -> None:
        self.database = database
        self.limits = limits
        self.title = title
        self._turns = threading.BoundedSemaphore(limits.searches)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """All work on the database happens in one. It gives each failure its status."""
        if not self._turns.acquire(timeout=_PATIENCE_SECONDS):
            busy = f"The server is busy: it runs at most {self.limits.searches} search(es) at once."
            raise HTTPException(429, f"{busy} Try again.", {"Retry-After": "1"})
        with withholding_messages():
            try:
                yield
            except Error as error:
                is_refusal = not isinstance(error, LimitReached) and self._is_reachable()
                raise HTTPException(400 if is_refusal else 503, str(error)) from None
            finally:
                self._turns.release()

    def search(
        self, asked: Searching, algorithm: Algorithm | None = None, *, k: int = 0, steps: int = 1
    ) -> Results:
        """A request that goes on from these results shares its time among its `steps`."""
        timeout = self.within("timeout", asked.timeout, self.limits.timeout)
        return self.database.search(
            asked.q,
            k=k or self.count(asked.k),
            max_size=int(self.within("max_size", asked.max_size, Options.max_size)),
            algorithm=algorithm or asked.algorithm,
            ranking=asked.ranking,
            match=asked.match,
            timeout=timeout / steps,
            correct=asked.correct,
        )

    def suggest(self, asked: Suggesting) -> list[str]:
        limit = self.count(asked.k)
        return self.database.suggest(asked.q, limit=limit, timeout=self.limits.timeout)

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        with self.database._source.snapshot(Deadline(self.limits.timeout)) as snapshot:
            yield snapshot

    def count(self, k: int | None) -> int:
        return int(self.within("k", k, Options.k))

    def within(self, name: str, asked: float | None, usual: float | None) -> float:
        most: float = getattr(self.limits, name)
        if asked is not None and asked > most:
            raise HTTPException(400, f"{name} may be at most {most:g} on this server.")
        return min(usual or most, most) if asked is None else asked

    def _is_reachable(self) -> bool:
        """If the database and its index are in order, the fault was the request's."""
        deadline = Deadline(min(self.limits.timeout, _PROBE_SECONDS))
        try:
            with self.database._source.snapshot(deadline):
                return True
        except Error:
            return False


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


Serving = Annotated[Service, Depends(_service)]
