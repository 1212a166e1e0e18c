"""Loading a sheet of a workbook into DuckDB, by the rules for CSV files."""

import glob
import re
from pathlib import Path

from sqlglot import exp

from cnsearch.engines.dialect import call, cast
from cnsearch.engines.files.csv_header import CsvRow
from cnsearch.engines.files.csv_layout import HEAD_ROWS, layout_of
from cnsearch.engines.files.csv_loading import tidied
from cnsearch.engines.files.staging import Staging, text_column
from cnsearch.engines.files.workbook import Sheet, read_sheet

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DAY_ZERO = "1899-12-30"


def load_sheet(staging: Staging, file: Path, name: str) -> exp.Select:
    """Make the table. Returns a statement that reads its cells with DuckDB's extension `excel`."""
    sheet = read_sheet(file, name)
    head = [
        CsvRow(position, sheet.start[0] + position + 1, cells, is_spaced=False)
        for position, cells in enumerate(sheet.rows[:HEAD_ROWS])
    ]
    layout = layout_of(head, ",", f"the sheet {name} in {file}", "row")
    header = layout.header
    _fill_merged(sheet, layout.skipped)
    with staging.opened(len(header)):
        staging.insert(tidied(sheet.rows[layout.skipped :], len(header), staging.scratch))
        is_data = staging.drop_asides(header)
        columns = staging.finish(header)
    return columns.from_(_texts(file, name, sheet, layout.skipped).subquery("texts")).where(is_data)


def _fill_merged(sheet: Sheet, first_row: int) -> None:
    """A cell that is merged over several rows of data holds its value for each of them."""
    top, left = sheet.start
    for (row, column), (last_row, _) in sheet.merged:
        rows = sheet.rows[row - top : last_row - top + 1] if row - top >= first_row else []
        if rows and 0 <= column - left < len(rows[0]):
            for cells in filter(any, rows[1:]):
                cells[column - left] = rows[0][column - left]


def _texts(file: Path, name: str, sheet: Sheet, skipped: int) -> exp.Select:
    (top, left), width = sheet.start, len(sheet.rows[0])
    first, last = _letters(left), _letters(left + width - 1)
    cells = f"{first}{top + skipped + 1}:{last}{top + len(sheet.rows)}"
    options = {"sheet": name, "range": cells, "header": False, "all_varchar": True}
    arguments = [exp.column(option).eq(exp.convert(value)) for option, value in options.items()]
    reader = exp.Table(this=call("read_xlsx", exp.convert(glob.escape(str(file))), *arguments))
    columns = list(map(text_column, range(width)))
    rows = sheet.rows[skipped : skipped + HEAD_ROWS]
    texts = [
        _date_text(column) if any(_DATE.match(row[at]) for row in rows) else column
        for at, column in enumerate(columns)
    ]
    names = [column.name for column in columns]
    return exp.select(*map(exp.alias_, texts, names)).from_(
        exp.alias_(reader, "cells", table=names)
    )


def _date_text(cell: exp.Expr) -> exp.Expr:
    """The extension gives a date as the workbook stores it: a number of days from `_DAY_ZERO`."""
    days = exp.TryCast(this=cell.copy(), to=exp.DataType.build("DOUBLE"))
    moment = cast(exp.convert(_DAY_ZERO), "TIMESTAMP") + call(
        "TO_SECONDS", call("ROUND", days * 86400)
    )
    return call("COALESCE", cast(moment, "TEXT"), cell.copy())


def _letters(column: int) -> str:
    """
    >>> _letters(0), _letters(25), _letters(26)
    ('A', 'Z', 'AA')
    """
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
