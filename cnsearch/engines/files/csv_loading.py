"""Loading a CSV file into DuckDB."""

import codecs
import csv
import glob
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection
from sqlglot import exp

from cnsearch.engines.dialect import call
from cnsearch.engines.files.csv_layout import CsvLayout, find_encoding, find_layout, open_text
from cnsearch.engines.files.csv_types import matches_whole, possible_formats
from cnsearch.errors import Error, first_line

_LONGEST_ROW = 64 * 2**20
_ENDINGS = (["\x1a"], ["```"])
"""The rows that DOS and Markdown put after a table."""
_TOTAL = "(?i)((grand |sub-?)?totals?|sum|summe|gesamt):?"
_UNIT = r"(\p{Sc}|%|\([^\t()]+\)|\[[^\t\[\]]+\])"
_FIRST_ROWS = 200
_BLANKS = " \t\u00a0"


def load_csv(
    database: DuckDBPyConnection, table: str, path: Path, legacy_encoding: str | None, scratch: Path
) -> exp.Select:
    """Make `table`, whose name is quoted. Returns a statement that reads the same from the file."""
    try:
        encoding = find_encoding(path, legacy_encoding)
        layout = find_layout(path, encoding)
        _stage(database, path, encoding, layout, scratch / "clean.csv")
    except (OSError, EOFError, zlib.error, csv.Error) as cause:
        reason = getattr(cause, "strerror", None) or first_line(cause)
        raise Error(f"Cannot read {path}: {reason}. Mend or move it.") from None
    try:
        is_aside = _totals_and_units(database, layout)
        database.execute(exp.delete("temp.staged", where=is_aside).sql("duckdb"))
        select = exp.Select(expressions=_typed_columns(database, layout))
        database.execute(f"CREATE TABLE {table} AS {select.from_('temp.staged').sql('duckdb')}")
    finally:
        database.execute("DROP TABLE temp.staged")
    return select.from_(_texts(path, layout, encoding).subquery("texts")).where(exp.not_(is_aside))


def _stage(
    database: DuckDBPyConnection, path: Path, encoding: str, layout: CsvLayout, clean: Path
) -> None:
    """Load the texts into `temp.staged`. An irregular file is first tidied into `clean`."""

    def read(file: Path, layout: CsvLayout) -> None:
        texts = _texts(file, layout, "utf-8").sql("duckdb")
        database.execute(f"CREATE TEMPORARY TABLE staged AS {texts}")

    is_on_top = layout.skipped == (1 if any(layout.header) else 0)
    if encoding.startswith("utf-8") and is_on_top and "\n" not in "".join(layout.header):
        try:
            return read(path, replace(layout, is_strict=True))
        except duckdb.Error:
            pass
    try:
        _tidy(path, encoding, layout, clean)
        return read(clean, CsvLayout(",", 0, layout.header, is_strict=True))
    finally:
        clean.unlink(missing_ok=True)


def _tidy(path: Path, encoding: str, layout: CsvLayout, clean: Path) -> None:
    width = len(layout.header)
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_ROW))
    with open_text(path, encoding) as file, clean.open("w", encoding="utf-8", newline="") as out:
        writer = csv.writer(out, quoting=csv.QUOTE_ALL, lineterminator="\n")
        for line, row in islice(_rows(file, path, layout.separator), layout.skipped, None):
            if any(cell.strip() for cell in row[width:]):
                raise Error(
                    f"Line {line} of {path} has {len(row)} cells, but the header has "
                    f"{width}. Put quotes around a value that holds {layout.separator!r}."
                )
            if row not in _ENDINGS:
                writer.writerow(row[:width] + [""] * (width - len(row)))


def _rows(file: Iterable[str], path: Path, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line. A stray quote passes unless it swallows rows."""
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in chain(file, ["\n"]):  # so that a quote left open in the last line spans two
            taken.append(line)
            yield line

    first = 1
    for row in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
        if len(taken) > 1 and not _is_well_quoted(taken, separator):
            raise Error(
                f"Line {first} of {path} opens a quote that is not closed where its value ends. "
                'Close it, and write a quote within a quoted value as "".'
            )
        yield first, row
        first += len(taken)
        taken.clear()


def _is_well_quoted(lines: list[str], separator: str) -> bool:
    unpadded = (re.sub(f'" +(?={re.escape(separator)}|$)', '"', line) for line in lines)
    try:
        list(csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def _texts(path: Path, layout: CsvLayout, encoding: str) -> exp.Select:
    """The rows that are not empty, as trimmed texts `c0`, `c1`, ..."""
    names = [f"c{number}" for number in range(len(layout.header))]
    types = [exp.PropertyEQ(this=exp.convert(n), expression=exp.convert("TEXT")) for n in names]
    options: dict[str, object] = {
        "auto_detect": False,
        "header": False,
        "skip": layout.skipped,
        "delim": layout.separator,
        "quote": '"',
        "escape": '"',
        "max_line_size": _LONGEST_ROW if layout.is_strict else 2**22,
        "columns": exp.Struct(expressions=types),
    }
    if not layout.is_strict:
        options |= {"strict_mode": False, "null_padding": True, "parallel": False}
    if "=" in str(path):  # a folder named `c0=x` would replace that column
        options["hive_partitioning"] = False
    if not encoding.startswith("utf-8"):
        options["encoding"] = codecs.lookup(encoding).name
    arguments = [exp.column(name).eq(exp.convert(value)) for name, value in options.items()]
    reader = call("read_csv", exp.convert(glob.escape(str(path))), *arguments)
    cells = [
        call("NULLIF", call("TRIM", exp.column(name), exp.convert(_BLANKS)), exp.convert(""))
        for name in names
    ]
    is_filled = exp.not_(call("COALESCE", *(cell.copy() for cell in cells)).is_(exp.Null()))
    select = exp.Select(expressions=[exp.alias_(*pair) for pair in zip(cells, names, strict=True)])
    return select.from_(exp.Table(this=reader), copy=False).where(is_filled, copy=False)


def _totals_and_units(database: DuckDBPyConnection, layout: CsvLayout) -> exp.Expr:
    """A condition for the rows of totals and of units, which would spoil a numeric key.

    It is FALSE unless every other row starts with a whole number.
    """

    def matches(cell: exp.Expr, pattern: str) -> exp.Expr:
        return matches_whole(call("COALESCE", cell.copy(), exp.convert("")), pattern)

    first, *others = (exp.column(f"c{number}") for number in range(len(layout.header)))
    line = call("CONCAT_WS", exp.convert("\t"), *others or [first.copy()])
    is_aside = exp.or_(
        matches(first, _TOTAL),
        exp.and_(first.is_(exp.Null()), matches(line, rf"{_UNIT}(\t{_UNIT})*")),
    )
    is_numbered = matches(first, r"\d+")
    tests = exp.select(
        call("BOOL_AND", exp.or_(is_numbered, is_aside)), call("BOOL_OR", is_numbered)
    )
    (verdicts,) = database.execute(tests.from_("temp.staged").sql("duckdb")).fetchall()
    return is_aside if all(verdicts) else exp.false()


def _typed_columns(database: DuckDBPyConnection, layout: CsvLayout) -> list[exp.Expr]:
    first = database.execute(f"FROM temp.staged LIMIT {_FIRST_ROWS:d}").fetchall()
    columns: list[exp.Expr] = []
    for number, name in enumerate(_distinct_names(layout.header)):
        text = exp.column(f"c{number}")
        formats = possible_formats([row[number] for row in first])
        tests = exp.select(call("COUNT", text), *(each.fits(text) for each in formats))
        ((filled, *fits),) = database.execute(tests.from_("temp.staged").sql("duckdb")).fetchall()
        if filled or layout.header[number]:  # a spreadsheet leaves empty columns at the edges
            values = [f.value(text) for f, is_fit in zip(formats, fits, strict=True) if is_fit]
            columns.append(exp.alias_(values[0] if values else text, name, quoted=True))
    return columns


def _distinct_names(header: tuple[str, ...]) -> list[str]:
    names: dict[str, str] = {}
    for number, cell in enumerate(header, 1):
        name = re.sub(r"\s+", " ", cell) or f"column{number}"
        while name.lower() in names:
            name += f"_{number}"
        names[name.lower()] = name
    return list(names.values())
