"""Printing styled lines on standard output, which is a terminal or a pipe."""

import os
import shutil
import sys

from cnsearch.service.lines import StyledLines, as_text


def screen_width() -> int:
    """In characters. A pipe has room for any line."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def print_lines(lines: StyledLines) -> None:
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    print(as_text(lines, coloured=sys.stdout.isatty() and not is_plain))
