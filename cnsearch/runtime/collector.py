"""Keeping Python's cycle collector out of the way of a search."""

import gc
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from cnsearch.errors import LimitReached


@contextmanager
def collector_paused() -> Iterator[None]:
    """Records and trees form no cycles, but so many new objects set off collections of them all.

    Those took a third of a large search, and one may take a second in which no deadline is heard.
    Only the search that paused the collector resumes it, so it still gets its turns when threads
    overlap.
    """
    was_enabled = gc.isenabled()
    if was_enabled:
        gc.disable()
    try:
        yield
    except LimitReached as limit:
        traceback.clear_frames(limit.__traceback__)  # or their records would be collected first
        raise
    finally:
        if was_enabled:
            gc.enable()
