"""A clock for deadlines that goes by work done, so that a busy machine cannot fail a test."""

import math
import sys
from contextlib import contextmanager

import pytest

from cnsearch.runtime import deadline
from cnsearch.runtime.alarms import Alarm

CALLS_A_SECOND = 200_000
"""A machine does about twenty times as many, so a small database stands for a large one."""


class Clock:
    def __init__(self):
        self.calls = 0
        self.stalled = 0.0
        """Seconds that a test has added."""
        self._actions = {}

    @property
    def seconds(self):
        return self.calls / CALLS_A_SECOND + self.stalled

    def at(self, calls, action):
        self._actions[calls] = action

    def count(self, frame, event, argument):
        self.calls += event in ("call", "c_call")
        if self.calls in self._actions:
            self._actions.pop(self.calls)()


@contextmanager
def work_clock(patience=10):
    """Time passes as this thread calls functions, and not while an engine works.

    A statement that takes more than `patience` real seconds has run until the deadline.
    """
    clock = Clock()

    def alarm(remaining, ring):
        def run_out():
            clock.stalled += max(remaining, 0)
            ring()

        return Alarm(patience if remaining < math.inf else remaining, run_out)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(deadline, "monotonic", lambda: clock.seconds)
        patch.setattr(deadline, "Alarm", alarm)
        sys.setprofile(clock.count)
        try:
            yield clock
        finally:
            sys.setprofile(None)
