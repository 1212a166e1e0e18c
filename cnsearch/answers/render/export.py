"""Answers as plain data, for JSON, CSV and data frames."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from cnsearch.answers.model import Answer, Row
from cnsearch.errors import Error

if TYPE_CHECKING:
    import pandas

FLAT_COLUMNS = ("answer", "score", "table", "key", "matches", "values")


def answer_data(answer: Answer) -> dict[str, Any]:
    """The answer under the names of the Python API, with only what strict JSON can hold."""
    rows, joins = list(map(row_data, answer.rows)), [join._asdict() for join in answer.joins]
    return {"score": answer.score, "rows": rows, "joins": joins, "sql": answer.sql}


def row_data(row: Row) -> dict[str, Any]:
    key, values = json_value(row.key), json_value(row.values)
    return {"table": row.table, "key": key, "values": values, "matches": row.matches}


def data_frame(rows: Iterable[object], columns: Sequence[str] | None = None) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise Error("to_pandas needs pandas. Run: pip install pandas") from None
    return pandas.DataFrame(rows, columns=columns)


def flat_rows(answers: Iterable[Answer]) -> Iterator[tuple[Any, ...]]:
    """The `FLAT_COLUMNS` of each row of each answer. Answers are numbered from 1."""
    for number, answer in enumerate(answers, 1):
        for row in answer.rows:
            yield number, answer.score, row.table, row.key, row.matches, row.values


def json_value(value: object) -> Any:
    """The value as strict JSON can hold it. A number that a float would change becomes text.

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
