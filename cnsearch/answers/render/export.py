"""Answers as plain data, for JSON, CSV and data frames."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from cnsearch.answers.model import Answer, Row
from cnsearch.answers.values import json_value
from cnsearch.errors import Error

if TYPE_CHECKING:
    import pandas

FLAT_COLUMNS = ("answer", "score", "table", "key", "matches", "values")


def answer_data(answer: Answer) -> dict[str, Any]:
    """The answer under the names of the Python API, with only what strict JSON can hold."""
    rows, joins = list(map(row_data, answer.rows)), [join._asdict() for join in answer.joins]
    data = {"score": answer.score, "rows": rows, "joins": joins, "sql": answer.sql}
    return data | {"is_loose": answer.is_loose, "centres": list(answer.centres)}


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
