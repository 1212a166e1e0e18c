"""Compiling the kernels.

No kernel allocates, so all are compiled without reference counting, which would otherwise take
most of their time. numba notices a change only in a kernel's own file: after editing an `inner`
function or a tuple class of another file, delete the `__pycache__` folders under `cnsearch/graph`
and `cnsearch/algorithms/graph`.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.progress import spinner

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

i64 = cast(Callable[[Any], int], np.int64)
"""A cast for kernels. numba compiles a function again for each width of integer, so use one."""

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_log = logging.getLogger("cnsearch.graph")


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled on first use, and cached on disk."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # there is no folder that the cache could be written to
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """A function that kernels call. Called from Python, it stays plain Python.

    It is inlined, because a real call would copy every field of every array in its tuples.
    """
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def compiled(function: Function, deadline: Deadline, *arguments: object) -> Function:
    """The kernel, ready to call. Compiling it does not count against the deadline."""
    if not hasattr(function, "compile") or getattr(function, "signatures", None):
        return function
    types = tuple(map(numba.typeof, arguments))
    with deadline.paused():
        return cast(Function, function.compile(types))


@contextmanager
def announced(title: str) -> Iterator[None]:
    """Show `title` from the first kernel that is really compiled, and not loaded from the cache.

    Where no spinner can be drawn, it is logged.
    """
    with ExitStack() as stack:

        def announce() -> None:
            if not stack.enter_context(spinner(title)):
                _log.warning("%s. This takes some seconds.", title)

        with event.install_listener("numba:compile", _FirstCompilation(announce)):
            yield


class _FirstCompilation(event.Listener):
    """Calls back when this thread first starts to compile. numba reports those of every thread."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self._callbacks = {threading.get_ident(): callback}

    def on_start(self, _: object) -> None:
        if callback := self._callbacks.pop(threading.get_ident(), None):
            callback()

    def on_end(self, _: object) -> None:
        pass
