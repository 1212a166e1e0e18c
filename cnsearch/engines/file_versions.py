"""Telling whether files have changed, without opening them."""

import time
from collections.abc import Iterable
from contextlib import suppress
from os import stat_result
from pathlib import Path

_CLOCK_TICK_NS = 2 * 10**9
"""The coarsest step in which file systems count time."""


def file_version(paths: Iterable[Path]) -> str:
    """A stamp of the files, from their sizes and times."""
    return _spelled(_statuses(paths))


def settled_version(paths: Iterable[Path]) -> str | None:
    """`file_version`, or None just after a write, as another could leave the same size and time."""
    statuses = _statuses(paths)
    is_recent = any(abs(time.time_ns() - s.st_mtime_ns) < _CLOCK_TICK_NS for s in statuses)
    return None if is_recent else _spelled(statuses)


def _statuses(paths: Iterable[Path]) -> list[stat_result]:
    """The statuses of the files that exist and have data. An empty log is the same as none."""
    statuses = []
    for path in paths:
        with suppress(OSError):
            statuses.append(path.stat())
    return [status for status in statuses if status.st_size]


def _spelled(statuses: list[stat_result]) -> str:
    return " ".join(f"{s.st_size}/{s.st_mtime_ns}/{s.st_ctime_ns}" for s in statuses)
