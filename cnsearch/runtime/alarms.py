"""Calls that are due at a later time, and that are nearly always called off before it.

One sleeping thread serves the whole process, since a thread for each would cost more than a quick
statement does.
"""

import math
import os
import threading
from collections.abc import Callable, Iterable
from time import monotonic, sleep

_IDLE_SECONDS = 2.0
"""How long the thread outlives the last alarm, since starting a thread is slow."""


class Alarm:
    """Calls `ring` after `seconds`, in a thread of its own, unless it is cancelled first."""

    def __init__(self, seconds: float, ring: Callable[[], None]) -> None:
        self.due = monotonic() + seconds
        self.ring = ring
        _clock.add(self)

    def cancel(self) -> None:
        _clock.remove(self)
        self.ring = lambda: None  # or whoever keeps this alarm would keep its caller alive

    def hurry(self) -> None:
        """Make it due now, if it is still waiting."""
        _clock.hurry([self])


class Cancelling:
    """A context around a statement, which calls `cancel` at the alarm or at Ctrl-C."""

    def __init__(
        self, set_alarm: Callable[[Callable[[], None]], Alarm], cancel: Callable[[], None]
    ) -> None:
        self._set_alarm = set_alarm
        self._cancel = cancel
        self._lock = threading.Lock()
        self._is_done = False

    def __enter__(self) -> None:
        self._alarm = self._set_alarm(self._ring)

    def __exit__(self, *_: object) -> None:
        self._alarm.cancel()
        with self._lock:  # or a cancellation on its way could hit the next statement
            self._is_done = True

    def _ring(self) -> None:
        """An engine ignores a cancellation that arrives before the statement, so it is repeated."""
        while True:
            with self._lock:
                if self._is_done:
                    return
                self._cancel()
            sleep(0.1)


def ring_all() -> None:
    """Make every alarm due now, as when the process is about to end."""
    _clock.hurry()


class _Clock:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._changed = threading.Condition()
        self._alarms: set[Alarm] = set()
        self._wakes_at: float | None = None
        """When the thread next wakes, by `monotonic`. None while there is no thread."""
        self._idles_until = -math.inf

    def add(self, alarm: Alarm) -> None:
        with self._changed:
            self._alarms.add(alarm)
            self._idles_until = monotonic() + _IDLE_SECONDS
            if self._wakes_at is None:
                threading.Thread(target=self._run, name="cnsearch-alarms", daemon=True).start()
                self._wakes_at = -math.inf
            elif alarm.due < self._wakes_at:
                self._changed.notify()

    def remove(self, alarm: Alarm) -> None:
        with self._changed:
            self._alarms.discard(alarm)

    def hurry(self, alarms: Iterable[Alarm] | None = None) -> None:
        with self._changed:
            for alarm in self._alarms if alarms is None else alarms:
                alarm.due = monotonic()
            self._changed.notify()

    def _run(self) -> None:
        with self._changed:
            while self._idle():
                first = min(self._alarms, key=lambda alarm: alarm.due)
                self._wakes_at = first.due
                if (wait := first.due - monotonic()) > 0:
                    self._changed.wait(min(wait, threading.TIMEOUT_MAX))
                else:
                    self._alarms.remove(first)
                    threading.Thread(target=first.ring, name="cnsearch-alarm", daemon=True).start()
            self._wakes_at = None

    def _idle(self) -> bool:
        """Wait until there is an alarm or the idle time ends. Returns whether there is one."""
        while not self._alarms and (wait := self._idles_until - monotonic()) > 0:
            self._wakes_at = self._idles_until
            self._changed.wait(wait)
        return bool(self._alarms)


_clock = _Clock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_clock.reset)
