"""Telling a CSV file's header from a title that is just as wide, and from a first row of data.

The first row is the header unless there is evidence against it, so a clean file is read as it is.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from cnsearch.engines.files.csv_cells import NUMERIC, form_of, forms_of, is_usual_name

_MOST_TITLES = 8
_DATE_OR_PAGE = re.compile(r"(?i)\b(19|20)\d\d\b|\d[/.]\d\d?[/.]\d|\d:\d\d|\bpage \d|:$")


@dataclass(frozen=True)
class CsvRow:
    position: int
    """The row's position among all the rows of the file, from 0."""
    line: int
    """The line on which the row starts, from 1."""
    cells: Sequence[str]
    is_spaced: bool
    """A space follows each separator, as in a sentence."""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Ambiguous(Exception):
    """Either of the first two rows could be the header."""


def count_titles(rows: Sequence[CsvRow]) -> int:
    """How many of the rows, none of which is empty, stand above the header."""
    first = rows[0]
    known = sum(map(is_usual_name, first.filled))
    if known == len(first.filled):
        return 0
    is_ambiguous = False
    for at, row in enumerate(rows[1 : _MOST_TITLES + 1], 1):
        below = rows[at + 1 :]
        if row.cells == first.cells or not _could_be_names(row, below):
            continue
        signs = _title_signs(rows[:at], row, below)
        names, is_typed = _usual_names(row, below), _heads_values(row, below)
        support = names - known + is_typed
        if not signs:
            is_likely = at == 1 and not known and names == len(row.filled) > 1
            if is_likely and is_typed:
                return at
            is_ambiguous |= is_likely
        elif support > 0 and signs + support >= 3:
            if 2 * names >= len(row.filled) or (at == 1 and signs > 1 and (names or not known)):
                return at
        elif at == 1 and not known and len(row.cells) > 1:
            is_ambiguous |= signs + any(" " in cell for cell in first.cells) >= 3
    if is_ambiguous:
        raise Ambiguous
    return 0


def is_data(row: CsvRow, below: Sequence[CsvRow]) -> bool:
    """Whether the types show that the row is like those below it, and so names nothing."""
    if any(map(is_usual_name, row.filled)) or _heads_values(row, below):
        return False
    values = {at: form for at, cell in enumerate(row.cells) if (form := form_of(cell))}
    for at, form in values.items():
        forms = forms_of(_column(below, at))
        if form not in forms or None in forms or (form == "year" and forms != {form}):
            return False
    if not NUMERIC.issuperset(values.values()):
        return True
    # Columns may be named by a series of numbers: 0, 1, 2 or 10, 20, 50.
    numbers = [row.cells[at] for at in values]
    if len(numbers) < 2 or not _is_series(numbers):
        return bool(numbers)
    is_count = _counts_up([row.cells[0], *_column(below, 0)])
    return is_count and not _counts_up(row.cells)


def _title_signs(titles: Sequence[CsvRow], header: CsvRow, below: Sequence[CsvRow]) -> int:
    """Points for the evidence that `titles` stand above `header` as titles.

    An empty line between them or a comment prefix counts twice, as a header may have the other
    signs.
    """

    def signs(title: CsvRow) -> int:
        is_comment = bool(re.match("(#+|//|--) ", title.cells[0]))
        is_prose = title.is_spaced and not header.is_spaced
        is_dated = any(map(_DATE_OR_PAGE.search, title.cells))
        is_wider = all(len(title.cells) > len(row.cells) for row in (header, *below))
        return 2 * is_comment + is_prose + is_dated + is_wider

    is_double_spaced = bool(below) and below[0].position > header.position + 1
    is_apart = header.position > titles[-1].position + 1 and not is_double_spaced
    return 2 * is_apart + min(map(signs, titles))


def _could_be_names(row: CsvRow, below: Sequence[CsvRow]) -> bool:
    names = row.filled
    forms = forms_of(names)
    has_values = not forms <= {None, "year"} or ("year" in forms and is_data(row, below))
    is_distinct = len(set(map(str.lower, names))) == len(names)
    return bool(below) and is_distinct and not has_values and 2 * len(names) > len(row.cells)


def _usual_names(row: CsvRow, below: Sequence[CsvRow]) -> int:
    """How many cells are usual names, not counting those above a column full of such names."""
    columns = (_column(below, at) for at, cell in enumerate(row.cells) if is_usual_name(cell))
    return sum(2 * sum(map(is_usual_name, cells)) < max(len(cells), 1) for cells in columns)


def _heads_values(row: CsvRow, below: Sequence[CsvRow]) -> bool:
    """Whether a plain text of the row stands above a column of only numbers, dates or the like."""
    texts = (at for at, cell in enumerate(row.cells) if forms_of([cell]) == {None})
    return any((forms := forms_of(_column(below, at))) and None not in forms for at in texts)


def _column(rows: Sequence[CsvRow], at: int) -> list[str]:
    return [cell for row in rows for cell in row.cells[at : at + 1] if cell]


def _is_series(numbers: Sequence[str]) -> bool:
    try:
        values = [float(number.replace(",", ".")) for number in numbers]
    except ValueError:
        return False
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))


def _counts_up(cells: Sequence[str]) -> bool:
    is_whole = all(re.fullmatch(r"\d{1,18}", cell) for cell in cells)
    return is_whole and all(int(b) == int(a) + 1 for a, b in pairwise(cells))
