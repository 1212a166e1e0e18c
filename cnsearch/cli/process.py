"""What only the command line may do to its process: tune it, and take over Ctrl-C and pipes."""

import atexit
import gc
import io
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from cnsearch.runtime.alarms import ring_all

_OBJECTS_BETWEEN_COLLECTIONS = 500_000
_USUAL_THRESHOLDS = gc.get_threshold()


def prepare_process() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Imports make many objects and no garbage. Searching them for cycles, over and over and once
    # more at the exit, would take longer than a search of the database does.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # Nothing here multiplies matrices, and NumPy would start a spinning thread for each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def finish_starting() -> None:
    """Collect garbage as usual from here on, as a server's may hold large arrays."""
    if gc.get_threshold()[0] == _OBJECTS_BETWEEN_COLLECTIONS:
        gc.freeze()
        gc.set_threshold(*_USUAL_THRESHOLDS)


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


def discard_output() -> None:
    """After a reader has closed its pipe, or Python would complain as it flushes at the exit."""
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
