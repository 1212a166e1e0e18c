"""From the text that an engine returns to a Python value."""

import json
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import Any
from uuid import UUID

from cnsearch.engines.catalogue import NESTED, Column, Kind
from cnsearch.engines.dialect import Dialect
from cnsearch.schema.model import Table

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


def parse_row(table: Table, texts: Mapping[Column, str | None], dialect: Dialect) -> dict[str, Any]:
    """The columns that are shown, by name."""
    values: dict[str, Any] = {column.name: texts[column] for column in table.columns}
    for column in _typed(table):
        values[column.name] = parse_value(values[column.name], column, dialect)
    return values


@lru_cache(maxsize=4096)
def _typed(table: Table) -> list[Column]:
    return [c for c in table.columns if c.kind in _PARSERS or c.kind is Kind.BINARY]


def parse_value(text: str | None, column: Column, dialect: Dialect) -> object:
    """A value that Python cannot hold, such as an infinite date, stays text."""
    parse = dialect.parse_binary if column.kind is Kind.BINARY else _PARSERS.get(column.kind)
    if text is None or parse is None:
        return text
    try:
        return parse(text)
    except (ValueError, ArithmeticError, RecursionError):
        return text
