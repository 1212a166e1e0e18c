"""The tuple sets of a query: which rows hold exactly which of its words."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import groups, number_distinct
from cnsearch.matching.hits import Found, Hits, find_hits
from cnsearch.matching.importance import Importance
from cnsearch.matching.inverter import ColumnStatistics
from cnsearch.matching.keys import RowKeys
from cnsearch.matching.names import Names, Naming
from cnsearch.schema.model import Key, Table
from cnsearch.sql.joins import Members
from cnsearch.text.query import Query, Term

Places = NDArray[np.intp]
"""Positions among the matched rows of a table."""

EXCLUDED = -1
"""In place of its words, marks a row that may be in no answer. It is in no tuple set."""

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
    importance: Callable[[], Importance | None] = lambda: None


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
        every = enumerate(map(self.find, query.terms))
        self.hits = {number: hits for number, hits in every if hits}
        excluded = [hits for hits in map(self.find, query.excluded) if hits]
        holders = [hits.postings.rows for hits in (*self.hits.values(), *excluded)]
        self.rows, places = number_distinct(holders)
        self.hit_places: dict[int, Places] = dict(zip(self.hits, places, strict=False))
        """For each word, the place of each occurrence's row."""
        self.words = np.full(len(self.rows), self.named, np.min_scalar_type(~query.all_words))
        """For each matched row, all the words that it holds."""
        for word, at in self.hit_places.items():
            self.words[at] |= 1 << word
        for at in places[len(self.hits) :]:
            self.words[at] = EXCLUDED
        self._keys_sought = 0

    def find(self, term: Term) -> Hits | None:
        return find_hits(term, self.table, self._source.found) if self._source else None

    def exclude(self) -> None:
        """Keep every row of the table out of the answers."""
        self.named = self.words[:] = EXCLUDED

    @cached_property
    def stop_word_hits(self) -> dict[Term, Hits]:
        return {term: hits for term in self._query.stop_words if (hits := self.find(term))}

    @cached_property
    def importance(self) -> Importance:
        """Of each matched row."""
        every = self._source.importance() if self._source and self.hits else None
        if every is None or len(every) <= self.rows[-1]:
            return np.zeros(len(self.rows), np.uint8)
        return every[self.rows]

    def keys(self, places: Places) -> list[Key]:
        return self._source.keys.keys(self.rows[places].tolist()) if self._source else []

    def places(self, keys: Sequence[Key]) -> list[int]:
        """The position of each row among the matched ones, or -1 if it has no term in a cell."""
        self._keys_sought += len(keys)
        if self._source is None or len(self.rows) <= self._keys_sought:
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
        names: Names,
    ) -> None:
        self.query = query
        self.statistics = statistics
        self.sizes = {table: each.rows for table, each in statistics.items()}
        self.rows = sum(self.sizes.values())
        self.occurrences = occurrences
        self.tables: dict[Table, TableMatches] = {}
        """Only the tables in which some row holds a word or is excluded."""
        self.tuple_sets: dict[Table, dict[int, TupleSet]] = {}
        named: dict[Table, list[Naming]] = {}
        for naming in names.find(query):
            named.setdefault(naming.table, []).append(naming)
        excluded = {table for term in query.excluded for table in names.tables_named(term)}
        for table in statistics:
            if table in occurrences or table in named or table in excluded:
                found = TableMatches(table, query, named.get(table, ()), occurrences.get(table))
                if table in excluded:
                    found.exclude()
                if len(found.rows) or found.named:
                    self.tables[table] = found
            sets = self._tuple_sets(table)
            self.tuple_sets[table] = {each.words: each for each in sets if each.words != EXCLUDED}

    @cached_property
    def missing(self) -> int:
        """The words that no row holds, not even an excluded one."""
        missing = self.query.all_words
        for table, found in self.tables.items():
            missing &= ~sum(1 << word for word in found.hits)
            for naming in found.namings if self.statistics[table].rows else ():
                missing &= ~naming.words
        return missing

    def fills_a_cell(self, term: Term) -> bool:
        """Whether some cell is just that term, whose tokens must all be the query's."""
        every = (find_hits(term, table, each.found) for table, each in self.occurrences.items())
        return any((hits.widths == hits.postings.lengths).any() for hits in every if hits)

    def holders(self, table: Table, word: int) -> int:
        """How many rows of the table have the word in a cell. Some must."""
        return len(number_distinct([self.tables[table].hit_places[word]])[0])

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
        listed = dict(groups(found.words)) if found else {}
        if has_others and named not in listed:
            yield TupleSet(table, named, _NO_PLACES, is_open=True)
        for words, places in listed.items():
            yield TupleSet(table, words, places, is_open=has_others and words == named)
