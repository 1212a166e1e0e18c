"""Completing the left of a condition: a column's name, and then an operator."""

import re
from typing import NamedTuple

from cnsearch.engines.catalogue import NUMBERS, Column, Kind
from cnsearch.query.conditions.syntax import NAME
from cnsearch.schema.model import Table
from cnsearch.source.prepared import PreparedSchema

_LAST_NAME = re.compile(rf"(?<!\S)-?({NAME})\Z")
_SHORTEST_BEGINNING = 2
_OPERATORS = {
    **dict.fromkeys(NUMBERS, ("<", ">", "=")),
    **dict.fromkeys((Kind.DATE, Kind.TIMESTAMP, Kind.TIME), (":", "<", ">")),
    Kind.TEXT: (":", "="),
}
"""The likeliest first. Any other kind of column takes a colon."""


class ColumnSuggestions(NamedTuple):
    queries: list[str]
    are_meant: bool = False
    """Whether what is typed can hardly be anything but a column's name."""


def columns_beginning(prepared: PreparedSchema, prefix: str) -> ColumnSuggestions:
    """A column comes with its likeliest operator, or with all of them once it is typed in full."""
    found = _LAST_NAME.search(prefix)
    if not found or len(found[1]) < _SHORTEST_BEGINNING or prefix.count('"') % 2:
        return ColumnSuggestions([])
    owner, dot, typed = found[1].lower().rpartition(".")
    tables = [t for t, column in prepared.names.meanings(owner) if not column] if dot else None
    are_meant = bool(dot) or "_" in typed

    def is_offered(table: Table, column: Column) -> bool:
        """A name of one word is completed as a word, and a reference is seldom tested."""
        name = column.name.lower()
        is_telling = name not in prepared.names.forms and column not in table.joined
        return name == typed or (name.startswith(typed) and (are_meant or is_telling))

    columns = [
        column
        for table in (prepared.schema if tables is None else tables)
        for column in table.columns
        if is_offered(table, column) and re.fullmatch(NAME, column.name)
    ]
    before = prefix[: len(prefix) - len(typed)]
    queries = (
        f"{before}{column.name}{operator}"
        for column in sorted(columns, key=lambda each: len(each.name) if typed else 0)
        for operator in _operators(column)[: None if column.name.lower() == typed else 1]
    )
    return ColumnSuggestions(list(dict.fromkeys(queries)), are_meant)


def _operators(column: Column) -> tuple[str, ...]:
    return _OPERATORS.get(column.kind, (":",))
