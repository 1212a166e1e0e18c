"""Printing the results of a search."""

import re
from itertools import pairwise

from cnsearch.answers.render.export import FLAT_COLUMNS, answer_data, flat_rows, results_data
from cnsearch.answers.render.tree import Line, Span, draw_answer
from cnsearch.answers.results import Results
from cnsearch.cli.arguments import Format
from cnsearch.cli.terminal import note, print_csv, print_lines, screen_width, to_json
from cnsearch.text.printable import printable

_MARGIN = 6
_QUOTED_OR_GAP = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|(?<=,) | (?=AND |OR )""")


def show_results(results: Results, output: Format, *, sql: bool, explain: bool = False) -> None:
    if output is Format.json:
        print(to_json(results_data(results), indent=2))
    elif output is Format.jsonl:
        for answer in results:
            print(to_json(answer_data(answer)))
    elif output is Format.csv:
        rows = flat_rows(results)
        if sql:
            print_csv([*FLAT_COLUMNS, "sql"], ((*row, results[row[0] - 1].sql) for row in rows))
        else:
            print_csv(FLAT_COLUMNS, rows)
    else:
        _show_trees(results, sql, explain)
    for warning in results.warnings:
        note(f"warning: {warning}")
    if not results and not results.warnings:
        note("No answers.")


def sql_lines(sql: str) -> list[Line]:
    room = screen_width() - _MARGIN
    clauses = f"{sql};".split("\n")
    return [[Span(line, "faint")] for each in clauses for line in _wrapped(printable(each), room)]


def _wrapped(clause: str, room: int) -> list[str]:
    """Breaks only between columns and conditions, so that the statement can still be pasted.

    >>> _wrapped("WHERE a = 'x, y AND z' AND b IN (1, 2)", 12)
    ["WHERE a = 'x, y AND z'", '  AND b IN (1,', '  2)']
    """
    if "\\" in clause:  # it may escape a quote
        return [clause]
    gaps = [found.start() for found in _QUOTED_OR_GAP.finditer(clause) if found[0] == " "]
    first, *pieces = (clause[a + 1 : b] for a, b in pairwise([-1, *gaps, len(clause)]))
    lines = [first]
    for piece in pieces:
        if len(lines[-1]) + len(piece) < room:
            lines[-1] += f" {piece}"
        else:
            lines.append(f"  {piece}")
    return lines


def _show_trees(results: Results, sql: bool, explain: bool) -> None:
    width = len(str(len(results)))
    for number, answer in enumerate(results, 1):
        first, *others = draw_answer(answer)
        for reason, score in answer.explain() if explain else ():
            others.append([Span(printable(f"{score:+6.2f}  {reason}"), "faint")])
        others += sql_lines(answer.sql) if sql else []
        lines = [[Span(f"{number:>{width}}. "), *first, Span(f"  [{answer.score:.2f}]", "faint")]]
        lines += [[Span(" " * (width + 2)), *line] for line in others]
        print_lines(lines)
