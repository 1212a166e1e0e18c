"""The analyser and the rankers at work on a few rows, in an executor or in the driver.

A row's words and score depend only on its own cells and on statistics of the whole database. So
any batch of rows gets exactly what it would get from an index.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cnsearch.engines.catalogue import Column
from cnsearch.index.build.inverter import Inverter, TableStatistics
from cnsearch.index.codecs.keys import KeysInMemory
from cnsearch.matching.matches import Matches
from cnsearch.matching.names import Names
from cnsearch.matching.passing import passing_among
from cnsearch.matching.scan import confirm
from cnsearch.matching.table_matches import Occurrences
from cnsearch.query.model import Query
from cnsearch.schema.model import Key, Schema, Table
from cnsearch.text.language import Language


class SearchedRow(NamedTuple):
    key: Key
    cells: Sequence[str | None]
    """The texts of `BatchMatcher.columns`."""
    importance: int = 0


@dataclass(frozen=True)
class BatchMatcher:
    """Finds a query's words in any batch of rows. It is pickled and sent to the executors."""

    schema: Schema
    language_name: str
    query: Query
    statistics: Mapping[Table, TableStatistics]
    holders: Mapping[tuple[Table, int], int] = field(default_factory=dict)
    """How many rows of the whole table have each word in a cell."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without the cached properties, since a stemmer cannot be pickled."""
        return BatchMatcher, tuple(getattr(self, each.name) for each in fields(self))

    @cached_property
    def tables(self) -> list[Table]:
        return list(self.schema)

    @cached_property
    def language(self) -> Language:
        return Language(self.language_name)

    @cached_property
    def _names(self) -> Names:
        return Names(self.schema, self.language)

    def columns(self, table: Table) -> tuple[Column, ...]:
        """The searched columns, and then those that the query's conditions test."""
        return table.searched + self.query.tested_columns(table.name)

    def occurrences(self, table: Table, rows: Sequence[SearchedRow]) -> Occurrences:
        """Where the query's words occur in `rows`, which are numbered in the order given."""
        inverter = Inverter(table.searched)
        if rows and table.searched:
            inverter.add(
                list(zip(*(row.cells for row in rows), strict=True))[: len(table.searched)]
            )
        importance = np.array([row.importance for row in rows], np.uint8)
        keys = KeysInMemory(dict(enumerate(row.key for row in rows)))
        tested = rows if table.name in self.query.tests else ()
        texts = [dict(zip(self.columns(table), row.cells, strict=True)) for row in tested]
        found = confirm(inverter, self.query, self.language)
        return Occurrences(found, keys, lambda: importance, passing_among(self.query, table, texts))

    def matches(self, rows: Mapping[Table, Sequence[SearchedRow]]) -> Matches:
        found = {table: self.occurrences(table, some) for table, some in rows.items()}
        matches = _BatchMatches(self.query, self.statistics, found, self._names)
        matches.in_whole_tables = self.holders
        return matches


class _BatchMatches(Matches):
    """The matches of a batch, which count a word's holders in the whole table."""

    in_whole_tables: Mapping[tuple[Table, int], int]

    def holders(self, table: Table, word: int) -> int:
        return self.in_whole_tables.get((table, word)) or super().holders(table, word)
