"""The tuple sets of a query: which rows hold exactly which of its words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cnsearch.caching import cached_property
from cnsearch.engines.catalogue import Column
from cnsearch.matching.arrays import number_distinct
from cnsearch.matching.crowded import CrowdedMatches, is_crowded
from cnsearch.matching.hits import find_hits
from cnsearch.matching.inverter import ColumnStatistics
from cnsearch.matching.keys import RowKeys
from cnsearch.matching.listed import ListedMatches
from cnsearch.matching.locator import Locator
from cnsearch.matching.names import Names, Naming
from cnsearch.matching.table_matches import (
    EXCLUDED,
    NO_OCCURRENCES,
    NO_PLACES,
    Occurrences,
    Places,
    TableMatches,
)
from cnsearch.schema.model import Key, Table
from cnsearch.sql.joins import Members
from cnsearch.text.query import Query, Term


@dataclass(frozen=True)
class TableStatistics:
    rows: int
    columns: Sequence[ColumnStatistics]
    """By searched column."""


@dataclass(eq=False)
class TupleSet:
    """The rows of `table` that hold exactly `words` of the query."""

    table: Table
    words: int
    is_open: bool
    """Whether it also has all the rows with no term in a cell, which are not listed anywhere."""
    count: int = 0
    """Of its matched rows."""
    _found: TableMatches | None = None

    @cached_property
    def places(self) -> Places:
        """Its matched rows."""
        return self._found.places_with(self.words) if self._found else NO_PLACES


class Matches:
    """Where the words of one query are, in every table."""

    def __init__(
        self,
        query: Query,
        statistics: Mapping[Table, TableStatistics],
        occurrences: Mapping[Table, Occurrences],
        names: Names,
        current_keys: Callable[[Table], RowKeys | None] = lambda _: None,
        locator: Callable[[Table, Sequence[Column]], Locator | None] = lambda *_: None,
    ) -> None:
        """The last two are the `Lexicon`'s."""
        self.locator = locator
        self.current_keys = current_keys
        self.query = query
        self.statistics = statistics
        self.sizes = {table: each.rows for table, each in statistics.items()}
        self.rows = sum(self.sizes.values())
        self.occurrences = occurrences
        self.tables: dict[Table, ListedMatches | CrowdedMatches] = {}
        """Only the tables in which some row holds a word or is excluded."""
        self.tuple_sets: dict[Table, dict[int, TupleSet]] = {}
        named: dict[Table, list[Naming]] = {}
        for naming in names.find(query):
            named.setdefault(naming.table, []).append(naming)
        excluded = {table for term in query.excluded for table in names.tables_named(term)}
        for table, rows in self.sizes.items():
            if table in occurrences or table in named or table in excluded:
                source = occurrences.get(table, NO_OCCURRENCES)
                kind = CrowdedMatches if is_crowded(source.found) else ListedMatches
                found = kind(table, query, source, named.get(table, ()), table in excluded)
                if found.count or found.named:
                    self.tables[table] = found
                    self.tuple_sets[table] = _tuple_sets(found, rows)
                    continue
            self.tuple_sets[table] = {0: TupleSet(table, 0, True)} if rows else {}

    @cached_property
    def missing(self) -> int:
        """The words that no row holds, not even an excluded one."""
        missing = self.query.all_words
        for table, found in self.tables.items():
            missing &= ~found.held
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


def _tuple_sets(found: TableMatches, rows: int) -> dict[int, TupleSet]:
    has_others, sets = rows > found.count, {}
    if has_others and found.named not in found.sets:
        sets[found.named] = TupleSet(found.table, found.named, is_open=True)
    for words, count in sorted(found.sets.items()):
        sets[words] = TupleSet(
            found.table, words, has_others and words == found.named, count, found
        )
    sets.pop(EXCLUDED, None)
    return sets
