"""When two answers are the same: they have the same set of rows, whatever joins them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from cnsearch.answers.model import Answer
from cnsearch.answers.values import json_value

RowId = tuple[str, tuple[tuple[str, str], ...]]
RowSet = frozenset[RowId]


def rows_of(answer: Answer) -> RowSet:
    return frozenset(row_id(row.table, row.key) for row in answer.rows)


def row_id(table: str, key: Mapping[str, object]) -> RowId:
    """Identifies a row. A value counts as equal to its JSON form, and a number to its text.

    >>> row_id("a", {"x": 5.0, "y": Decimal("1.50")}) == row_id("a", {"y": 1.5, "x": "5"})
    True
    """
    return table, tuple(sorted((column, _spell(value)) for column, value in key.items()))


def ranked_rows(answers: Iterable[Answer]) -> list[RowSet | None]:
    """Each answer's set of rows. None stands for a repeat, as distinct roots may give."""
    seen: set[RowSet] = set()
    ranked: list[RowSet | None] = []
    for rows in map(rows_of, answers):
        ranked.append(None if rows in seen else rows)
        seen.add(rows)
    return ranked


def _spell(value: object) -> str:
    if isinstance(value, float):
        value = Decimal(repr(value))
    if isinstance(value, Decimal):
        digits = f"{value:f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    return "\0" if value is None else str(json_value(value))
