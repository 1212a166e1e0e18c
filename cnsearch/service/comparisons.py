"""A comparison as text and as records, and the check of its queries."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from cnsearch.compare.comparison import Comparison
from cnsearch.compare.topics import names_a_file
from cnsearch.service.lines import StyledLines, indented, text_line


def topics_file_among(queries: Iterable[str]) -> str | None:
    """The first query that is really the path of a topics file."""
    return next((each for each in queries if names_a_file(each) and Path(each).is_file()), None)


def report(
    comparison: Comparison, *, by_query: bool
) -> tuple[str, list[dict[str, Any]], list[str]]:
    """The figures as a text table and as records, and the notes that go with either."""
    table = comparison._table(by_query)
    return table.text(), comparison._records(by_query), table.notes


def missed_lines(comparison: Comparison) -> Iterator[StyledLines]:
    """A block of lines for each answer of the reference that a system missed."""
    for system in (each.system for each in comparison.summary if each.missed):
        for query, answer in comparison.missed(system):
            title = text_line(f'{system} missed, for "{query}":', "faint")
            yield [[], title, *indented(answer._lines())]
