"""Which files are tables, and whether files have changed, without opening them."""

import re
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from os import stat_result
from pathlib import Path

from cnsearch.engines.files.lakes import lake_format
from cnsearch.errors import Error

_CLOCK_TICK_NS = 2 * 10**9
"""The coarsest step in which file systems count time."""
_TABLE_FILE = re.compile(r"([^.~].*?)\.(parquet|parq|pq|[ct]sv(\.gz)?)", re.IGNORECASE | re.DOTALL)


def table_name(file: Path) -> str | None:
    """The table's name, if the file is named as Parquet or CSV and is not a hidden or lock file."""
    named = _TABLE_FILE.fullmatch(file.name)
    return named[1] if named else None


def is_parquet(file: Path) -> bool:
    return bool(table_name(file)) and file.suffix.lower().startswith(".p")


@dataclass(frozen=True)
class TableFiles:
    root: Path
    """The table's one file, or its folder."""
    files: list[Path]
    """A data lake's table stands here as its folder, since only its log knows the files."""


def table_files(path: Path) -> dict[str, TableFiles]:
    """A file is a table, and so is a folder of Parquet parts, as Spark and Hive write them."""
    try:
        entries = sorted(path.iterdir()) if path.is_dir() else [path]
    except OSError as cause:
        raise Error(f"Cannot read {path}: {cause.strerror}. Check the folder.") from None
    if lake_format(path):
        return {path.name: TableFiles(path, [path])}
    if entries and all(map(_is_part, filter(_is_visible, entries))):
        entries = [path]
    tables: dict[str, TableFiles] = {}
    for entry in sorted(entries, key=lambda entry: not is_parquet(entry)):
        name = table_name(entry) or entry.name
        if files := _files_of(entry):
            is_taken = name.lower() in map(str.lower, tables)
            tables[entry.name if is_taken else name] = TableFiles(entry, files)
    return tables


def _files_of(entry: Path) -> list[Path]:
    if not entry.is_dir():
        return [entry] if table_name(entry) and file_version([entry]) else []
    if _is_visible(entry) and lake_format(entry):
        return [entry]
    try:
        inside = sorted(filter(_is_visible, entry.iterdir())) if _is_visible(entry) else []
    except OSError:
        return []
    if not all(is_parquet(part) or _is_part(part) for part in inside):
        return []
    # Files with names of their own are other tables, not parts of one.
    if len({re.sub(r"[-_]?[\da-f]*\d.*", "", p.stem) for p in inside if p.is_file()}) > 1:
        return []
    return [file for part in inside for file in _files_of(part)]


def _is_visible(entry: Path) -> bool:
    return not entry.name.startswith((".", "_"))


def _is_part(entry: Path) -> bool:
    if entry.is_dir():
        return "=" in entry.name
    return is_parquet(entry) and bool(re.match(r"part-\d", entry.name))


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
