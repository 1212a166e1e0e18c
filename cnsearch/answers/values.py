"""From the text that an engine returns to a Python value, and back."""

import json
from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from uuid import UUID

from cnsearch.engines.catalogue import NESTED, Column, Kind
from cnsearch.engines.dialect import Dialect

_PARSERS: dict[Kind, Callable[[str], object]] = {
    Kind.INTEGER: int,
    Kind.DECIMAL: Decimal,
    Kind.FLOAT: float,
    Kind.BOOLEAN: lambda text: text == "true",
    Kind.DATE: date.fromisoformat,
    Kind.TIMESTAMP: datetime.fromisoformat,
    Kind.TIME: time.fromisoformat,
    Kind.UUID: UUID,
    **dict.fromkeys(NESTED, json.loads),
}


def parse_value(text: str | None, column: Column, dialect: Dialect) -> object:
    """A value that Python cannot hold, such as an infinite date, stays text."""
    parse = dialect.parse_binary if column.kind is Kind.BINARY else _PARSERS.get(column.kind)
    if text is None or parse is None:
        return text
    try:
        return parse(text)
    except (ValueError, ArithmeticError, RecursionError):
        return text


def spell_value(value: object, column: Column, dialect: Dialect) -> str | None:
    """A text that the engine reads as this value. A `str` is taken to be such a text already."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bytes | bytearray | memoryview):
        return dialect.spell_binary(bytes(value))
    if column.kind in NESTED:
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=str)
    if column.kind is Kind.BOOLEAN:
        return str(value).lower()
    return str(value).removesuffix(".0") if column.kind is Kind.INTEGER else str(value)
