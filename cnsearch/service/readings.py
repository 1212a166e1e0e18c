"""The readings of a query as text: a list of them, and all answers of one as a table."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from cnsearch.answers.groups import Group
from cnsearch.answers.model import Row
from cnsearch.answers.render.cells import Span, draw_text
from cnsearch.answers.render.columns import visible_text
from cnsearch.answers.results import Results
from cnsearch.schema.labels import label_columns
from cnsearch.service.lines import StyledLines
from cnsearch.service.records import Grid
from cnsearch.text.printable import printable
from cnsearch.text.wording import counted

_MAX_LISTED = 8


def reading_notes(results: Results, groups: Sequence[Group]) -> Iterator[str]:
    """A numbered line for each reading, which says how many of the `results` belong to it."""
    shown = set(map(id, results))
    for number, group in enumerate(groups[:_MAX_LISTED], 1):
        above = sum(id(answer) in shown for answer in group.answers)
        words, through = group._halves
        is_alike = number > 1 and through and words == groups[number - 2]._halves[0]
        label = f"the same, through {through}" if is_alike else group.label
        yield f"  {number}. {label}  [{f'{above} above' if above else 'not shown'}]"
    if len(groups) > _MAX_LISTED:
        yield f"  and {len(groups) - _MAX_LISTED} more"


def reading_heading(group: Group, results: Results) -> str:
    return f"{group.label}: {counted(len(results), 'answer')}"


def whole_list_note(group: Group) -> str:
    table, query = group.as_find
    arguments = [table, *["--"] * query.startswith("-"), query]
    return f"For the whole list: cnsearch find SOURCE {printable(shlex.join(arguments))}"


def reading_grid(results: Results) -> Grid:
    """For the answers of one reading: a line for each, with the columns of all its rows."""
    rows = results[0].rows
    copies = Counter(row.table for row in rows)
    header = [
        f"{row.table}{number if copies[row.table] > 1 else ''}.{column}"
        for number, row in enumerate(rows, 1)
        for column in row.values
    ]
    return header, [[value for row in a.rows for value in row.values.values()] for a in results]


def reading_table(results: Results, width: int) -> tuple[StyledLines, int, int]:
    """`reading_grid` cut to `width` characters, how many columns fit, and how many there are."""
    from rich.cells import cell_len

    (header, _), order = reading_grid(results), _by_interest(results)
    cells = ([text for row in answer.rows for text in _drawn_cells(row)] for answer in results)
    lines = [list(map(printable, header)), *cells]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    ends = accumulate(widths[at] + 2 for at in order)
    kept = sorted(order[: max(1, sum(end - 2 <= width for end in ends))])
    head, *body = (
        "  ".join(line[at] + " " * (widths[at] - cell_len(line[at])) for at in kept).rstrip()
        for line in lines
    )
    return [[Span(head, "table")], *([Span(line)] for line in body)], len(kept), len(header)


def _drawn_cells(row: Row) -> Iterator[str]:
    display = row._display
    for column, value in zip(display.table.columns, row.values.values(), strict=True):
        text, marks = display.marked.get(column) or ("" if value is None else str(value), ())
        yield "".join(span.text for span in draw_text(visible_text(display, column, text, marks)))


def _by_interest(results: Results) -> list[int]:
    """The columns' positions: matched or named ones first, then rows' names, and keys last."""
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
