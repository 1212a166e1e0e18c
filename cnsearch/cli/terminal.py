"""Printing results on standard output, which is a terminal or a pipe."""

import os
import shutil
import sys
from collections.abc import Iterable

from cnsearch.service.lines import StyledLines, as_text
from cnsearch.service.records import Grid, write_csv, write_json


def screen_width() -> int:
    """In characters. A pipe has room for any line."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def print_lines(lines: StyledLines) -> None:
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    print(as_text(lines, coloured=sys.stdout.isatty() and not is_plain))


def print_json(value: object) -> None:
    write_json(sys.stdout, value, indent=2)


def print_json_lines(values: Iterable[object]) -> None:
    for value in values:
        write_json(sys.stdout, value)


def print_csv(grid: Grid) -> None:
    write_csv(sys.stdout, grid)
