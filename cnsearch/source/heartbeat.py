"""Telling a server that a search is still at work, while it computes and has nothing to ask.

Postgres ends a transaction that stands idle for `idle_in_transaction_session_timeout`. Work that
needs no data is done before the snapshot is taken. Work on what the snapshot has shown cannot be,
as the answers' values are read from the same snapshot afterwards.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TypeVar

from cnsearch.engines.base import Session, Statement
from cnsearch.engines.threads import in_thread

T = TypeVar("T")

_INTERVAL_SECONDS = 0.1
_BEAT = Statement("SELECT 1")


class Heartbeat:
    def __init__(self, session: Session | None = None) -> None:
        """`session` is None for an engine with no server, which needs no beats."""
        self._session = session
        self._last = monotonic()

    def beat(self) -> None:
        """Send a trivial statement, if one is due. No stream may be open."""
        if self._session and monotonic() - self._last >= _INTERVAL_SECONDS:
            self._session.fetch(_BEAT)
            self._last = monotonic()

    def during(self, work: Callable[[], T]) -> T:
        """Beat while another thread does work that has no loop to beat from.

        The work must not use the session. If a beat fails, the work ends unheeded.
        """
        return in_thread(work, self.beat, lambda _: None) if self._session else work()

    @contextmanager
    def holding(self, lock: "threading.RLock") -> Iterator[None]:
        """`with lock`, beating while another search has it."""
        while not lock.acquire(timeout=_INTERVAL_SECONDS):
            self.beat()
        try:
            yield
        finally:
            lock.release()
