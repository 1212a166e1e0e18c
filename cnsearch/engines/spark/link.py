"""Calls over Spark Connect, which must end at the deadline even if the server never answers."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from contextvars import copy_context
from copy import copy
from functools import partial
from typing import Any, TypeVar

from cnsearch.engines.threads import in_thread
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.waiting import check_waiting

T = TypeVar("T")

_INTERRUPT_AGAIN_SECONDS = 0.1


def answered(remote: Any, call: Callable[[], T], deadline: Deadline, tag: str | None = None) -> T:
    """The result of `call`, which runs in a thread and is left to end by itself at the deadline.

    pyspark has no way to give up on one call, and closing the connection would end the caller's
    calls too. Until the call has ended, the server is asked again and again to stop the jobs with
    `tag`.
    """
    # The tags and the user context of a client belong to the thread that set them.
    inherited = {name: copy(value) for name, value in vars(remote.client.thread_local).items()}

    def run() -> T:
        vars(remote.client.thread_local).update(inherited)
        return call()

    def interrupt(outcome: Future[T]) -> None:
        if tag and not outcome.done():
            threading.Thread(target=_interrupt, args=[remote, tag, outcome], daemon=True).start()

    check = partial(check_waiting, deadline, "Spark had not answered")
    return in_thread(partial(copy_context().run, run), check, interrupt)


def _interrupt(remote: Any, tag: str, outcome: Future[Any]) -> None:
    """A server ignores an interruption that arrives before the statement, so it is repeated."""
    with suppress(Exception):
        while not outcome.done():
            remote.interruptTag(tag)
            wait([outcome], _INTERRUPT_AGAIN_SECONDS)
