"""The readings of a query: listing them under the answers, and printing one in full."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, cast

from cnsearch.answers.cells import draw_text
from cnsearch.answers.groups import Group
from cnsearch.answers.results import Results
from cnsearch.answers.tree import Span
from cnsearch.cli.arguments import Format
from cnsearch.cli.show_results import show_results, sql_lines
from cnsearch.cli.terminal import note, print_csv, print_lines
from cnsearch.errors import Error
from cnsearch.text.printable import printable

_MORE = 3
_LISTED = 8


class Whole(NamedTuple):
    label: str
    results: Results
    sql: str | None


def find_readings(results: Results, *, more: bool) -> list[Group]:
    return results.groups(more=_MORE if more and results.complete else 0)


def read_whole(groups: Sequence[Group], number: int, *, sql: bool) -> Whole:
    if number > len(groups):
        raise Error(f"There is no reading {number}. Choose one from 1 to {len(groups)}.")
    group = groups[number - 1]
    return Whole(group.label, cast(Results, group.all()), group.sql if sql else None)


def show_readings(results: Results, groups: Sequence[Group]) -> None:
    """On standard error, so that a pipe gets only the answers."""
    if len(groups) < 2:
        return
    note("")
    note("Readings (--reading N prints all of one):")
    shown = set(map(id, results))
    for number, group in enumerate(groups[:_LISTED], 1):
        above = sum(id(answer) in shown for answer in group.answers)
        note(f"  {number}. {group.label}  [{f'{above} above' if above else 'not shown'}]")
    if len(groups) > _LISTED:
        note(f"  and {len(groups) - _LISTED} more")


def show_whole(whole: Whole, output: Format) -> None:
    """One line an answer, with the columns of all its rows."""
    results = whole.results
    note(f"{whole.label}: {len(results):,} answer{'s' * (len(results) != 1)}")
    if output in (Format.json, Format.jsonl) or not results:
        show_results(results, output, sql=False)
    else:
        values = [[value for row in a.rows for value in row.values.values()] for a in results]
        (print_csv if output is Format.csv else _print_table)(_header(results), values)
        for warning in results.warnings:
            note(f"warning: {warning}")
    if whole.sql and output is Format.tree:
        print_lines([[], *sql_lines(whole.sql)])
    elif whole.sql:
        for line in f"{whole.sql};".split("\n"):
            note(line)


def _header(results: Results) -> list[str]:
    rows = results[0].rows
    copies = Counter(row.table for row in rows)
    return [
        f"{row.table}{number if copies[row.table] > 1 else ''}.{column}"
        for number, row in enumerate(rows, 1)
        for column in row.values
    ]


def _print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    from rich.cells import cell_len

    def text(value: object) -> str:
        return "" if value is None else "".join(span.text for span in draw_text(str(value)))

    lines = [list(map(printable, header)), *([text(value) for value in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    head, *body = (
        "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)
        ).rstrip()
        for line in lines
    )
    print_lines([[Span(head, "table")], *([Span(line)] for line in body)])
