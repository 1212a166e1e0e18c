"""Blocking calls that know no deadline, each run in a thread that can be left behind."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from cnsearch.runtime.waiting import STEP_SECONDS

T = TypeVar("T")


def in_thread(
    call: Callable[[], T], check: Callable[[], None], if_left: Callable[[Future[T]], None]
) -> T:
    """The result of `call`. While it runs, `check` is called often, and may raise to end the wait.

    If the wait ends early, by `check` or by Ctrl-C, `if_left` gets the outcome that is to come.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="cnsearch-call", daemon=True).start()
    try:
        while not wait([outcome], STEP_SECONDS).done:
            check()
    except BaseException:
        if_left(outcome)
        raise
    return outcome.result()
