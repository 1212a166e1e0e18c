"""The readings of a query: listing them under the answers, and printing one in full."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, cast

from cnsearch.answers.groups import Group
from cnsearch.answers.render.cells import draw_text
from cnsearch.answers.render.tree import Span
from cnsearch.answers.results import Results
from cnsearch.cli.arguments import Format
from cnsearch.cli.show_results import show_results, sql_lines
from cnsearch.cli.terminal import note, print_csv, print_lines, screen_width
from cnsearch.errors import Error
from cnsearch.schema.labels import label_columns
from cnsearch.text.printable import printable
from cnsearch.text.wording import counted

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
        words, through = group._halves
        is_alike = number > 1 and through and words == groups[number - 2]._halves[0]
        label = f"the same, through {through}" if is_alike else group.label
        note(f"  {number}. {label}  [{f'{above} above' if above else 'not shown'}]")
    if len(groups) > _LISTED:
        note(f"  and {len(groups) - _LISTED} more")


def show_whole(whole: Whole, output: Format) -> None:
    """One line an answer, with the columns of all its rows."""
    results = whole.results
    note(f"{whole.label}: {counted(len(results), 'answer')}")
    if output in (Format.json, Format.jsonl) or not results:
        show_results(results, output, sql=False)
    else:
        values = [[value for row in a.rows for value in row.values.values()] for a in results]
        if output is Format.csv:
            print_csv(_header(results), values)
        else:
            _print_table(_header(results), values, _by_interest(results))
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


def _by_interest(results: Results) -> list[int]:
    """The columns' positions: those that match or are named, then rows' names, then own values."""
    ranks = [
        (
            column not in row.marked and column not in row.named,
            column not in label_columns(row.table),
            column in row.table.joined,
        )
        for row in (each._display for each in results[0].rows)
        for column in row.table.columns
    ]
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def _print_table(header: Sequence[str], rows: Sequence[Sequence[object]], order: list[int]) -> None:
    """A terminal gets as many columns as fit, taken in that `order`."""
    from rich.cells import cell_len

    def text(value: object) -> str:
        return "" if value is None else "".join(span.text for span in draw_text(str(value)))

    lines = [list(map(printable, header)), *([text(value) for value in row] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    ends = accumulate(widths[at] + 2 for at in order)
    kept = sorted(order[: max(1, sum(end - 2 <= screen_width() for end in ends))])
    head, *body = (
        "  ".join(line[at] + " " * (widths[at] - cell_len(line[at])) for at in kept).rstrip()
        for line in lines
    )
    print_lines([[Span(head, "table")], *([Span(line)] for line in body)])
    if len(kept) < len(header):
        note(f"{len(kept)} of {len(header)} columns fit. A pipe or --format csv gets them all.")
