"""Seeded queries of one to five words, drawn from rows that foreign keys connect."""

import random
import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import duckdb

from cnsearch.engines.catalogue import Kind
from cnsearch.schema.model import Schema, Table
from cnsearch.text.language import Language
from tests.support.samples import Loaded

KINDS = ("mixed", "rare", "frequent", "unconnected")
_MAX_ROWS = 4
_STOP_WORDS = Language("english").stop_words

Row = tuple[Table, dict[str, Any]]


class Seeded(NamedTuple):
    kind: str
    text: str


def seeded_queries(loaded: Loaded, count: int, seed: int = 0) -> list[Seeded]:
    """Each kind in turn, with each number of words. `loaded` is the data in a DuckDB file.

    A query walks from a random row of a random table over up to four rows, and takes words from
    them in turn: any word, the rarest or the most frequent. Unconnected words are the rarest of
    rows that were drawn apart.
    """
    with loaded.connect() as database:
        schema = database.schema
    with duckdb.connect(loaded.source, read_only=True) as connection:
        drawer = _Drawer(schema, connection, random.Random(seed))
        kinds = (KINDS[number % len(KINDS)] for number in range(count))
        return [Seeded(kind, drawer.query(kind, 1 + n % 5)) for n, kind in enumerate(kinds)]


class _Drawer:
    def __init__(
        self, schema: Schema, connection: duckdb.DuckDBPyConnection, rng: random.Random
    ) -> None:
        self._schema = schema
        self._connection = connection
        self._random = rng
        self._frequency = cache(self._count)

    def query(self, kind: str, length: int) -> str:
        choose: Callable[[dict[str, tuple[Table, str]]], str] = {
            "mixed": lambda words: self._random.choice(sorted(words)),
            "frequent": lambda words: max(words, key=lambda w: self._frequency(w, *words[w])),
        }.get(kind, lambda words: min(words, key=lambda w: self._frequency(w, *words[w])))
        while True:
            apart = kind == "unconnected"
            rows = [self._start() for _ in range(length)] if apart else self._walk(length)
            chosen: list[str] = []
            for row in [*reversed(rows)] * length:
                words = {word: at for word, at in _words(row).items() if word not in chosen}
                if words and len(chosen) < length:
                    chosen.append(choose(words))
            if len(chosen) == length:
                return " ".join(chosen)

    def _start(self) -> Row:
        while not (row := self._pick(self._random.choice(list(self._schema)), {})):
            pass
        return row

    def _walk(self, length: int) -> list[Row]:
        rows = [self._start()]
        for _ in range(min(length + 1, _MAX_ROWS) - 1 if length > 1 else 0):
            table, values = rows[-1]
            if steps := self._schema.steps(table):
                step = self._random.choice(steps)
                pairs = zip(step.target_columns, step.source_columns, strict=True)
                row = self._pick(step.target, {to.name: values[by.name] for to, by in pairs})
                rows += [row] if row and row not in rows else []
        return rows

    def _pick(self, table: Table, equal: dict[str, Any]) -> Row | None:
        where = " AND ".join([f'"{column}" = ?' for column in equal] or ["true"])
        rows, values = f'FROM "{table.name}" WHERE {where}', list(equal.values())
        [(count,)] = self._connection.execute(f"SELECT count(*) {rows}", values).fetchall()
        if not count:
            return None
        found = self._connection.execute(
            f"{rows} LIMIT 1 OFFSET {self._random.randrange(count)}", values
        )
        names = [column[0] for column in found.description]
        return table, dict(zip(names, found.fetchall()[0], strict=True))

    def _count(self, word: str, table: Table, column: str) -> int:
        sql = f'SELECT count(*) FROM "{table.name}" WHERE contains(lower("{column}"), ?)'
        return self._connection.execute(sql, [word]).fetchall()[0][0]


def _words(row: Row) -> dict[str, tuple[Table, str]]:
    """The words in the row's searched text, each with where it is."""
    table, values = row
    return {
        word: (table, column.name)
        for column in table.searched
        if column.kind is Kind.TEXT
        for word in re.findall(r"\w{3,}", str(values[column.name] or "").lower())
        if word not in _STOP_WORDS
    }
