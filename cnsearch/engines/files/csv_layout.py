"""Finding the table in a CSV file as people save it: its encoding, separator and header."""

import codecs
import csv
import gzip
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO

from cnsearch.engines.files.csv_cells import is_usual_name
from cnsearch.engines.files.csv_header import Ambiguous, CsvRow, count_titles, is_data
from cnsearch.engines.files.skipping import Empty
from cnsearch.errors import Error

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SEPARATORS = ",;\t|"
_NAME_THE_ENCODING = ', or name its encoding in the configuration, as in csv_encoding = "cp1252"'
_BLOCK = 2**20
_HEAD_CHARACTERS = 100_000
HEAD_ROWS = 200


@dataclass(frozen=True)
class CsvLayout:
    separator: str
    skipped: int
    """The number of rows up to and including the header."""
    header: tuple[str, ...]
    """The columns' names, which are empty if the file has no header."""
    is_strict: bool = False
    """Whether to refuse a row that has more or fewer cells than the header."""


def open_text(path: Path, encoding: str, errors: str = "strict") -> IO[str]:
    """Open a file, gzipped or not, as text with universal newlines."""
    if path.suffix.lower() == ".gz":
        return gzip.open(path, "rt", encoding=encoding, errors=errors)
    return path.open(encoding=encoding, errors=errors)


def find_encoding(path: Path, legacy: str | None, advice: str = _NAME_THE_ENCODING) -> str:
    """The byte-order mark's encoding, else UTF-8, else `legacy`. Code pages are not guessed."""
    with open_text(path, "latin-1") as file:
        head = file.read(1000).encode("latin-1")
    evident = next((name for bom, name in _BYTE_ORDER_MARKS if head.startswith(bom)), None)
    if not evident and 4 * head.count(0) > len(head):
        evident = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    encodings = [evident] if evident else ["utf-8", *filter(None, [legacy])]
    for encoding in encodings:
        try:
            with open_text(path, encoding) as file:
                while file.read(_BLOCK):
                    pass
        except UnicodeError:
            continue
        return encoding
    with open_text(path, encodings[-1], "replace") as file:
        line = next((number for number, text in enumerate(file, 1) if "\ufffd" in text), 1)
    raise Error(
        f"Line {line} of {path} is not {encodings[-1].removesuffix('-sig').upper()}. Save the file "
        f"as UTF-8{advice}."
    )


def find_layout(path: Path, encoding: str) -> CsvLayout:
    with open_text(path, encoding) as file:
        head = file.read(_HEAD_CHARACTERS).replace("\0", "")
    if declared := re.match(r'"?sep=(.)"?\n', head, re.IGNORECASE):  # Excel's own first line
        head = head[declared.end() - 1 :]
    separators = declared[1] if declared else _SEPARATORS
    tried = {each: list(_rows(head, each)) for each in separators}
    if not declared and _is_list(tried[","]):
        del tried[","]
    separator = max(tried, key=lambda each: _regularity(_cells(tried[each])))
    return layout_of(tried[separator], separator, str(path))


def layout_of(head: list[CsvRow], separator: str, place: str, unit: str = "line") -> CsvLayout:
    """The layout of a file or a sheet, from its first rows. Errors name the `unit` of a `place`."""
    at = _header_position(_cells(head))
    if at is None:
        fault = Error if any(row.filled for row in head) else Empty
        raise fault(f"{place} has no header. Give it a first row of column names, or move it.")
    rows = [row for row in head[at:] if row.filled]
    try:
        first, *below = rows[count_titles(rows) :]
    except Ambiguous:
        upper, lower = (f"{unit} {row.line}" for row in rows[:2])
        raise Error(
            f"Either {upper} or {lower} of {place} could be the header. If {upper} "
            'is a title, delete it. If not, give its columns plain names, such as "name".'
        ) from None
    if is_data(first, below):
        return CsvLayout(separator, first.position, ("",) * max(len(row.cells) for row in rows))
    return CsvLayout(separator, first.position + 1, tuple(first.cells))


def _rows(head: str, separator: str) -> Iterator[CsvRow]:
    lines = io.StringIO(head).readlines()
    reader, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    for position, cells in enumerate(islice(reader, HEAD_ROWS)):
        is_spaced = lines[start].count(f"{separator} ") >= len(cells) - 1 > 0
        yield CsvRow(position, start + 1, [cell.strip() for cell in cells], is_spaced)
        start = reader.line_num


def _cells(rows: list[CsvRow]) -> list[list[str]]:
    return [list(row.cells) for row in rows]


def _is_list(rows: list[CsvRow]) -> bool:
    """Whether the file is one column under its name, and its commas are only punctuation."""
    filled = [row for row in rows if row.filled]
    split = [row for row in filled if len(row.cells) > 1]
    if not split or split[0] is filled[0] or any(map(is_usual_name, split[0].cells)):
        return False
    is_named = is_usual_name(filled[0].cells[0]) and filled[1].position == filled[0].position + 1
    is_prose = all(row.is_spaced for row in split)
    is_occasional = 2 * len(split) <= len(filled) - filled.index(split[0])
    return is_named + is_prose + is_occasional >= 2


def _usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if any(row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _regularity(rows: list[list[str]]) -> tuple[bool, int, int]:
    """A separator's score. The right one splits the header, and most rows into as many cells."""
    at = _header_position(rows)
    width = 0 if at is None else len(rows[at])
    return width > 1, sum(len(row) == width for row in rows), width


def _header_position(rows: list[list[str]]) -> int | None:
    """The first row that is about as full as the rows below. A title fills a cell or two."""
    filled = [sum(map(bool, row)) for row in rows]
    width, fullest = _usual_width(rows), max(filled, default=0)
    for at, row in enumerate(rows):
        is_full = 2 * filled[at] > min(width, fullest) or (fullest == 2 and _is_unnamed_index(row))
        if is_full and len(row) >= width - 1 and not _is_title(row, rows[at + 1 :]):
            return at
    return None


def _is_title(row: list[str], below: list[list[str]]) -> bool:
    """Whether the row is a comment, or a line that stands apart from a fuller row of names."""
    if row[0].startswith("# ") and not all(row[1:] or [""]):
        return True
    following = next(filter(any, below), [])
    is_apart = bool(below) and (not any(below[0]) or len(row) < len(following))
    names = [cell for cell in following if cell]
    are_names = not any(cell[0].isdigit() for cell in names)
    return (row[0].endswith(":") and len(row) > 1 and not row[1].endswith(":")) or (
        is_apart and are_names and len(names) > sum(map(bool, row))
    )


def _is_unnamed_index(row: list[str]) -> bool:
    """Whether the row is the header of a one-column data frame, whose index has no name."""
    return len(row) == 2 and not row[0] and bool(row[1])
