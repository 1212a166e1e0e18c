"""Queries, with the answers that were meant."""

import difflib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from cnsearch.answers.model import Answer
from cnsearch.compare.identity import RowId, RowSet, row_id
from cnsearch.compare.metrics import relevance
from cnsearch.compare.topics_file import JSON_SUFFIXES, read_values
from cnsearch.engines.catalogue import NUMBERS, Column, Kind
from cnsearch.errors import Error, unknown
from cnsearch.schema.model import Schema, Table
from cnsearch.schema.naming import name_words

Queries = str | os.PathLike[str] | Iterable[str | Mapping[str, object]]

_SHAPE = '"relevant" must list answers, as in [[{"table": "city", "key": {"id": 1}}, ...], ...].'


@dataclass(frozen=True)
class Topic:
    id: str
    query: str
    relevant: frozenset[RowSet] = frozenset()
    """The answers that are judged relevant. Empty if the topic has no judgments."""

    def reciprocal_rank(self, answers: Sequence[Answer]) -> float:
        return relevance(answers, self.relevant, None).reciprocal_rank


def read_topics(queries: Queries, schema: Schema | None = None) -> list[Topic]:
    """With a schema, a judgment that no answer could ever match is an error."""
    topics: dict[str, Topic] = {}
    for number, (place, value) in enumerate(_values(queries), 1):
        try:
            topic = _topic(value, number, schema)
            if topics.setdefault(topic.id, topic) is not topic:
                raise Error(f"An earlier topic has the id {topic.id}. Give each its own.")
        except Error as fault:
            raise Error(f"{place} is malformed. {fault}") from None
    if not topics:
        where = f" in {queries}" if isinstance(queries, str | os.PathLike) else ""
        raise Error(f"There are no queries{where}. Give one or more.")
    return list(topics.values())


def names_a_file(text: str) -> bool:
    """Whether the text is a path. A plain word is a query, even if a file has that name."""
    is_path = bool(re.search(r"[/\\]|\.\w+$", text)) and os.path.isfile(text)  # noqa: PTH113
    return is_path or text.lower().endswith((*JSON_SUFFIXES, ".txt"))


def _values(queries: Queries) -> Iterator[tuple[str, object]]:
    if isinstance(queries, str):
        queries = Path(queries) if names_a_file(queries) else [queries]
    if callable(to_dict := getattr(queries, "to_dict", None)) and hasattr(queries, "columns"):
        queries = to_dict("records")  # a data frame would give the names of its columns
    if isinstance(queries, os.PathLike):
        return read_values(Path(queries))
    if isinstance(queries, Mapping | bytes) or not isinstance(queries, Iterable):
        raise Error(f"Give a list of queries or a topics file, not {type(queries).__name__}.")
    return ((f"Query {number}", value) for number, value in enumerate(queries, 1))


def _topic(value: object, number: int, schema: Schema | None) -> Topic:
    fields = {"query": value} if isinstance(value, str) else value
    if not isinstance(fields, Mapping):
        raise Error('It must be text, or an object such as {"query": "rhein germany"}.')
    # Other fields, such as notes, are allowed. So a misspelt known field needs this check.
    for name in fields.keys() - {"query", "relevant", "id"}:
        lacking = {"query", "relevant"} - fields.keys()
        if meant := difflib.get_close_matches(str(name).lower(), lacking, n=1, cutoff=0.7):
            raise Error(f"It has the field {name!r}. Did you mean {meant[0]!r}?")
    query, name, judged = fields.get("query"), fields.get("id", number), fields.get("relevant")
    if not isinstance(query, str) or not query.strip():
        raise Error('It needs a "query" that is text and not empty.')
    if type(name) not in (str, int) or not re.fullmatch(r"\S+", name := str(name)):
        raise Error('Its "id" must be a whole number, or text with no spaces.')
    answers = () if judged is None else _items(judged, may_be_empty=True)
    relevant = (frozenset(_row(row, schema) for row in _items(rows)) for rows in answers)
    return Topic(name, query, frozenset(relevant))


def _items(value: object, *, may_be_empty: bool = False) -> Sequence[object]:
    if not isinstance(value, list | tuple) or not (value or may_be_empty):
        raise Error(_SHAPE)
    return value


def _row(value: object, schema: Schema | None) -> RowId:
    match value:
        case {"table": str(name), "key": {**key}} if key:
            cells = {str(column): cell for column, cell in key.items()}
        case _:
            raise Error(f'A row needs a "table" and a "key". {_SHAPE}')
    if schema is None:
        return row_id(name, cells)
    table = schema.tables[_known("table", name, schema.tables)]
    return row_id(table.name, _key(table, cells))


def _key(table: Table, cells: Mapping[str, object]) -> dict[str, object]:
    names = [column.name for column in (*table.columns, *table.key)]
    given = {_known("column", name, names, table.name): cell for name, cell in cells.items()}
    wanted = table.key or table.columns
    if any(column.name not in given for column in wanted):
        raise Error(
            f"The key of {table.name} is ({', '.join(column.name for column in wanted)}), not "
            f"({', '.join(given)}). Give those columns, or set primary_key in the configuration."
        )
    return {column.name: _typed(given[column.name], column) for column in wanted}


def _known(what: str, name: str, names: Iterable[str], where: str = "") -> str:
    """The schema's spelling of a name. `invoice_line` also finds `InvoiceLine`."""
    names = list(dict.fromkeys(names))
    letters = "".join(name_words(name))
    alike = [name] if name in names else [n for n in names if "".join(name_words(n)) == letters]
    if len(alike) != 1:
        raise unknown(what, name, names, where)
    return alike[0]


def _typed(cell: object, column: Column) -> object:
    """Parses a number or a timestamp that is given as text, as each has many spellings."""
    with suppress(ValueError, ArithmeticError):
        if isinstance(cell, str) and column.kind in NUMBERS and "e" not in cell.lower():
            return Decimal(cell)
        if isinstance(cell, str) and column.kind is Kind.TIMESTAMP:
            return datetime.fromisoformat(cell)
    return cell
