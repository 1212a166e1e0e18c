"""The tuple sets of a query: which rows hold exactly which of its words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.hits import Found, Hits, find_hits
from cnsearch.matching.inverter import ColumnStatistics
from cnsearch.matching.keys import RowKeys
from cnsearch.matching.names import Naming
from cnsearch.schema.model import Key, Table
from cnsearch.sql.joins import Members
from cnsearch.text.query import Query

Places = NDArray[np.intp]
"""Positions among the matched rows of a table."""

_KEYS_READ_AT_ONCE = 2048
_NO_PLACES: Places = np.empty(0, np.intp)


@dataclass(frozen=True)
class TableStatistics:
    rows: int
    columns: Sequence[ColumnStatistics]
    """By searched column."""


@dataclass(frozen=True)
class Occurrences:
    """What an index or a scan found in one table."""

    found: Found
    keys: RowKeys


class TableMatches:
    """The rows of one table that have a term in a cell, in key order."""

    def __init__(
        self, table: Table, query: Query, namings: Sequence[Naming], source: Occurrences | None
    ) -> None:
        self.table = table
        self.namings = namings
        self.named = 0
        """The words that every row holds, because they name the table or one of its columns."""
        for naming in namings:
            self.named |= naming.words
        self._query = query
        self._source = source
        found = source.found if source else ()
        every = ((number, find_hits(term, found)) for number, term in enumerate(query.terms))
        self.hits = {number: hits for number, hits in every if hits}
        rows = [hits.postings["row"] for hits in self.hits.values()]
        self.rows = np.unique(np.concatenate(rows)) if rows else np.empty(0, np.uint32)
        self.words = np.full(len(self.rows), self.named, np.int64)
        """For each matched row, all the words that it holds."""
        for number, holders in zip(self.hits, rows, strict=True):
            self.words[np.searchsorted(self.rows, holders)] |= 1 << number

    @cached_property
    def stop_word_hits(self) -> list[Hits]:
        found = self._source.found if self._source else ()
        return [hits for term in self._query.stop_words if (hits := find_hits(term, found))]

    def keys(self, places: Places) -> list[Key]:
        return self._source.keys.keys(self.rows[places].tolist()) if self._source else []

    def places(self, keys: Sequence[Key]) -> list[int]:
        """The position of each row among the matched ones, or -1 if it has no term in a cell."""
        if self._source is None or len(self.rows) <= max(_KEYS_READ_AT_ONCE, len(keys)):
            known = self._places
            return [known.get(key, -1) for key in keys]
        rows = np.array(self._source.keys.rows(keys), np.int64)
        places = np.minimum(np.searchsorted(self.rows, rows), len(self.rows) - 1)
        return list(np.where(self.rows[places] == rows, places, -1).tolist())

    @cached_property
    def _places(self) -> dict[Key, int]:
        return {key: place for place, key in enumerate(self.keys(np.arange(len(self.rows))))}


@dataclass(frozen=True, eq=False)
class TupleSet:
    """The rows of `table` that hold exactly `words` of the query."""

    table: Table
    words: int
    places: Places
    """Its matched rows."""
    is_open: bool
    """Whether it also has all the rows with no term in a cell, which are not listed anywhere."""


class Matches:
    """Where the words of one query are, in every table."""

    def __init__(
        self,
        query: Query,
        statistics: Mapping[Table, TableStatistics],
        occurrences: Mapping[Table, Occurrences],
        namings: Sequence[Naming],
    ) -> None:
        self.query = query
        self.statistics = statistics
        self.tables: dict[Table, TableMatches] = {}
        """Only the tables in which some row holds some word."""
        self.tuple_sets: dict[Table, dict[int, TupleSet]] = {}
        named: dict[Table, list[Naming]] = {}
        for naming in namings:
            named.setdefault(naming.table, []).append(naming)
        for table in statistics:
            if table in occurrences or table in named:
                found = TableMatches(table, query, named.get(table, ()), occurrences.get(table))
                if found.hits or found.named:
                    self.tables[table] = found
            self.tuple_sets[table] = {each.words: each for each in self._tuple_sets(table)}

    @property
    def missing(self) -> int:
        """The words that no row holds."""
        missing = self.query.all_words
        for sets in self.tuple_sets.values():
            for words in sets:
                missing &= ~words
        return missing

    def places(self, table: Table, keys: Sequence[Key]) -> list[int]:
        """The place of each row among the table's matched rows, or -1."""
        found = self.tables.get(table)
        return found.places(keys) if found else [-1] * len(keys)

    def members(self, table: Table, words: int) -> Members:
        """A tuple set as a list of keys."""
        tuple_set, found = self.tuple_sets[table][words], self.tables.get(table)
        if found is None:
            return Members([], negated=True)
        if tuple_set.is_open:
            return Members(found.keys(np.flatnonzero(found.words != words)), negated=True)
        return Members(found.keys(tuple_set.places))

    def _tuple_sets(self, table: Table) -> Iterator[TupleSet]:
        found = self.tables.get(table)
        named, matched = (found.named, len(found.rows)) if found else (0, 0)
        has_others = self.statistics[table].rows > matched
        listed = np.unique(found.words).tolist() if found else []
        if has_others and named not in listed:
            yield TupleSet(table, named, _NO_PLACES, is_open=True)
        for words in listed:
            places = np.flatnonzero(self.tables[table].words == words)
            yield TupleSet(table, words, places, is_open=has_others and words == named)
