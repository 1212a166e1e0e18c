"""Writing to the terminal or a pipe: results to standard output, all else to standard error."""

import csv
import json
import os
import shutil
import sys
from collections.abc import Iterable, Sequence

from cnsearch.answers.render.export import json_value
from cnsearch.answers.render.tree import Line, Style, plain_text
from cnsearch.text.printable import UNPRINTABLE, printable, spreadsheet_text

_CODES: dict[Style, str] = {"plain": "", "faint": "2", "table": "1;36", "match": "1;33"}


def note(message: str) -> None:
    sys.stdout.flush()
    print(printable(message), file=sys.stderr)


def screen_width() -> int:
    """A pipe has room for any line."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize


def print_lines(lines: Iterable[Line]) -> None:
    has_colour = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    if not has_colour or os.environ.get("TERM") == "dumb":
        print(plain_text(lines))
        return
    for line in lines:
        print("".join(f"\x1b[{_CODES[s]}m{text}\x1b[0m" if _CODES[s] else text for text, s in line))


def to_json(value: object, indent: int | None = None) -> str:
    """Readable in any script, with the characters that a terminal would act on escaped."""
    is_narrow = "utf" not in (sys.stdout.encoding or "").lower()
    text = json.dumps(json_value(value), ensure_ascii=is_narrow, indent=indent)
    return UNPRINTABLE.sub(lambda m: m[0] if m[0] == "\n" else f"\\u{ord(m[0]):04x}", text)


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)


def _csv_cell(value: object) -> object:
    """
    >>> _csv_cell("=1+1"), _csv_cell(-1), _csv_cell({"a": "=1"})
    ("'=1+1", -1, '{"a": "=1"}')
    """
    if isinstance(value, dict | list | tuple):
        return to_json(value)
    return spreadsheet_text(value) if isinstance(value, str) else json_value(value)
