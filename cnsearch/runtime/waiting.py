"""Waiting for what someone else holds, in steps so short that the deadline can end the wait."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from cnsearch.errors import TimedOut
from cnsearch.runtime.deadline import Deadline

T = TypeVar("T")

STEP_SECONDS = 0.02


def wait_until(
    attempt: Callable[[], T], deadline: Deadline, obstacle: str, patience: float = math.inf
) -> T | None:
    """Repeat `attempt` until it gives something. Returns None if `patience` seconds pass first.

    At the deadline `LimitReached` is raised, and `obstacle` completes its "while ...".
    """
    gives_up_at = time.monotonic() + patience
    while not (result := attempt()):
        check_waiting(deadline, obstacle)
        if time.monotonic() >= gives_up_at:
            return None
        time.sleep(STEP_SECONDS)
    return result


@contextmanager
def turn(
    lock: "threading.Lock | threading.RLock | threading.Semaphore",
    deadline: Deadline,
    obstacle: str,
) -> Iterator[None]:
    while not lock.acquire(timeout=STEP_SECONDS):
        check_waiting(deadline, obstacle)
    try:
        yield
    finally:
        lock.release()


def check_waiting(deadline: Deadline, obstacle: str) -> None:
    """Like `Deadline.check`, whose advice on the query would not help with a wait."""
    if deadline.remaining <= 0:
        raise TimedOut(
            f"The time limit was reached while {obstacle}. Try again, or raise the timeout."
        )
