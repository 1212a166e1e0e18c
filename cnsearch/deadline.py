"""The time that a search has left, and the time that searches may spend on upkeep."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from cnsearch.errors import LimitReached


class Deadline:
    """A moment `seconds` from now, or never."""

    def __init__(self, seconds: float | None = None) -> None:
        self._seconds = math.inf if seconds is None else seconds
        self._end = monotonic() + self._seconds

    @property
    def remaining(self) -> float:
        return self._end - monotonic()

    def check(self) -> None:
        """Raise `LimitReached` once the time is up. Every long loop calls this."""
        if monotonic() >= self._end:
            raise self.error()

    def error(self) -> LimitReached:
        return LimitReached(
            f"The time limit of {self._seconds:g} s was reached. "
            "Raise the timeout, lower the maximum size or use rarer words."
        )

    def allow(self, seconds: float) -> None:
        """Leave at least that long from now."""
        self._end = max(self._end, monotonic() + seconds)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock for work that later searches will not repeat, such as an index build."""
        remaining, self._end = self.remaining, math.inf
        try:
            yield
        finally:
            self._end = monotonic() + remaining


class Allowance:
    """Time for upkeep: `seconds` at a stretch, which come back at `regained` seconds a second."""

    def __init__(self, seconds: float, regained: float) -> None:
        self._seconds = seconds
        self._regained = regained
        self._whole_at = monotonic()

    @property
    def is_spent(self) -> bool:
        return max(0, self._whole_at - monotonic()) * self._regained >= self._seconds

    @contextmanager
    def spending(self) -> Iterator[None]:
        started = monotonic()
        try:
            yield
        finally:
            spent = monotonic() - started
            self._whole_at = max(self._whole_at, started) + spent / self._regained
