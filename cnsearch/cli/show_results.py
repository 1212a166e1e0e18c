"""Printing the results of a search."""

from cnsearch.answers.export import FLAT_COLUMNS, answer_data, flat_rows, results_data
from cnsearch.answers.results import Results
from cnsearch.answers.tree import Line, Span, draw_answer
from cnsearch.cli.arguments import Format
from cnsearch.cli.terminal import note, print_csv, print_lines, to_json
from cnsearch.text.printable import printable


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
    return [[Span(printable(line), "faint")] for line in f"{sql};".split("\n")]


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
