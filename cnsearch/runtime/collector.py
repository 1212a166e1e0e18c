"""Keeping Python's cycle collector out of the way of a search."""

import gc
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from cnsearch.errors import LimitReached


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the cycle collector, which the many acyclic objects of a search would set off in vain.

    Collections took a third of a large search, and one may take a second in which no deadline is
    checked. Only the search that paused the collector resumes it, so it still runs now and then
    when threads overlap.
    """
    was_enabled = gc.isenabled()
    if was_enabled:
        gc.disable()
    try:
        yield
    except LimitReached as limit:
        traceback.clear_frames(limit.__traceback__)  # free the search's objects before a collection
        raise
    finally:
        if was_enabled:
            gc.enable()
