"""Which Python the workers of a Spark on this machine run."""

import os
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SPARKS_DEFAULT = "python3"

_lock = threading.Lock()
_searches: Counter[Any] = Counter()
"""For each context whose Python has been replaced, how many searches are running."""


@contextmanager
def with_this_python(context: Any) -> Iterator[None]:
    """Have a local Spark use this interpreter meanwhile, unless the user has chosen one.

    Spark's default is the first Python on the PATH, which lacks cnsearch if the virtual environment
    has not been activated.
    """
    with _lock:
        if is_replaced := context in _searches or _is_left_to_the_path(context):
            _searches[context] += 1
            context.pythonExec = sys.executable
    try:
        yield
    finally:
        if is_replaced:
            with _lock:
                _searches[context] -= 1
                if not _searches[context]:
                    del _searches[context]
                    context.pythonExec = _SPARKS_DEFAULT


def _is_left_to_the_path(context: Any) -> bool:
    is_chosen = "PYSPARK_PYTHON" in os.environ or context.pythonExec != _SPARKS_DEFAULT
    return bool(context.master.startswith("local")) and not is_chosen
