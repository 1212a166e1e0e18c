"""Ending the work on the database early: at Ctrl-C, or when a client has gone."""

import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cnsearch.runtime.alarms import ring_all
from cnsearch.runtime.deadline import Cancellation


@contextmanager
def cancellable() -> Iterator[Callable[[], None]]:
    """Gives a function with which any thread can end the calls of this block, as a time-out does.

    It also ends calls in the worker threads that inherit the block's context.
    """
    cancellation = Cancellation()
    with cancellation.applied():
        yield cancellation.cancel


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C cancels the running statement, and comes out as `KeyboardInterrupt`.

    Python handles a signal only when a driver returns, which DuckDB and SQLite may not do for
    minutes, and then a driver may raise an error of its own. So a thread listens for the signal.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    pressed = threading.Event()

    def listen() -> None:
        with reader:
            while signals := reader.recv(64):
                if signal.SIGINT in signals:
                    pressed.set()
                    ring_all()

    listener = threading.Thread(target=listen, name="cnsearch-ctrl-c", daemon=True)
    listener.start()
    writer.setblocking(False)
    previous = signal.set_wakeup_fd(writer.fileno())
    try:
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous)
            writer.shutdown(socket.SHUT_WR)  # a forked child may hold it open
            writer.close()
            listener.join()
    except Exception:
        if pressed.is_set():
            raise KeyboardInterrupt from None
        raise
