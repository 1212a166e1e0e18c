"""Answers as plain data, for JSON, CSV and data frames."""

import math
from collections.abc import Iterable, Iterator
from datetime import date, time
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from cnsearch.answers.model import Answer

if TYPE_CHECKING:
    from cnsearch.answers.results import Results

FLAT_COLUMNS = ("answer", "score", "table", "key", "matches", "values")


def results_data(results: "Results") -> dict[str, Any]:
    return {
        "query": results.query,
        "complete": results.complete,
        "warnings": results.warnings,
        "stats": dict(results.stats),
        "answers": [answer_data(answer) for answer in results],
    }


def answer_data(answer: Answer) -> dict[str, Any]:
    """With the names of the Python API, and only what strict JSON can hold."""
    rows = [
        {
            "table": row.table,
            "key": json_value(row.key),
            "values": json_value(row.values),
            "matches": row.matches,
        }
        for row in answer.rows
    ]
    joins = [join._asdict() for join in answer.joins]
    return {"score": answer.score, "rows": rows, "joins": joins, "sql": answer.sql}


def flat_rows(answers: Iterable[Answer]) -> Iterator[tuple[Any, ...]]:
    """The `FLAT_COLUMNS` of each row of each answer. Answers are numbered from 1."""
    for number, answer in enumerate(answers, 1):
        for row in answer.rows:
            yield number, answer.score, row.table, row.key, row.matches, row.values


def json_value(value: object) -> Any:
    """
    >>> json_value({"a": [Decimal("1.50"), Decimal("0.12345678901234567890"), math.inf, b"\\n"]})
    {'a': [1.5, '0.12345678901234567890', 'inf', '0a']}
    """
    match value:
        case None | int() | str():
            return value
        case float() if math.isfinite(value):
            return value
        case Decimal() if value.is_finite() and Decimal(repr(float(value))) == value:
            return int(value) if value == int(value) else float(value)
        case dict():
            return {name: json_value(item) for name, item in value.items()}
        case list() | tuple():
            return list(map(json_value, value))
        case date() | time():
            return value.isoformat()
        case bytes():
            return value.hex()
    return str(value)
