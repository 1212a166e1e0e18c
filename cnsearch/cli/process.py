"""What only the command line may do to its process: tune its start, and redirect its output."""

import atexit
import gc
import io
import os
import sys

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
    """Collect garbage as usual from here on, as a server's garbage may hold large arrays."""
    if gc.get_threshold()[0] == _OBJECTS_BETWEEN_COLLECTIONS:
        gc.freeze()
        gc.set_threshold(*_USUAL_THRESHOLDS)


def discard_output() -> None:
    """For a pipe that its reader has closed. Otherwise Python complains at the exit."""
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
