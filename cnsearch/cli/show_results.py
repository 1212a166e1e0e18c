"""Printing the results of a search."""

from cnsearch import Results
from cnsearch.cli import terminal
from cnsearch.cli.arguments import Format
from cnsearch.service.lines import answer_lines, loose_heading, sql_lines
from cnsearch.service.notes import note, warn
from cnsearch.service.readings import reading_grid, reading_table
from cnsearch.service.records import (
    answer_records,
    print_csv,
    print_data,
    results_data,
    results_grid,
)


def show_results(results: Results, output: Format, *, sql: bool, explain: bool = False) -> None:
    if output is Format.tree:
        digits, width = len(str(len(results))), terminal.screen_width()
        heading = loose_heading(results)
        for number, answer in sorted(enumerate(results, 1), key=lambda pair: pair[1].is_loose):
            if answer.is_loose and heading:
                terminal.print_lines(heading)
                heading = []
            lead = f"{number:>{digits}}. "
            terminal.print_lines(answer_lines(answer, lead, width, sql=sql, explain=explain))
    else:
        grid = results_grid(results, sql=sql)
        print_data(output, lambda: results_data(results), answer_records(results), grid)
    warn(*results.warnings)
    if not results and not results.warnings:
        note("No answers.")


def show_reading(results: Results, output: Format, sql: str | None) -> None:
    """All answers of one reading: a line for each, with the columns of all its rows."""
    if output in (Format.json, Format.jsonl) or not results:
        show_results(results, output, sql=False)
    elif output is Format.csv:
        print_csv(reading_grid(results))
        warn(*results.warnings)
    else:
        lines, fitting, columns = reading_table(results, terminal.screen_width())
        terminal.print_lines(lines)
        if fitting < columns:
            note(f"{fitting} of {columns} columns fit. A pipe or --format csv gets them all.")
        warn(*results.warnings)
    if sql and output is Format.tree:
        terminal.print_lines([[], *sql_lines(sql, terminal.screen_width())])
    elif sql:
        note(*f"{sql};".split("\n"))
