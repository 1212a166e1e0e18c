"""The tuple sets of a query: which rows hold exactly which of its words."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cnsearch.index.build.inverter import TableStatistics
from cnsearch.index.codecs.arrays import number_distinct
from cnsearch.index.codecs.keys import RowKeys
from cnsearch.matching.bitmapped import BitmapMatches, suits_bitmaps
from cnsearch.matching.hits import NO_DEADLINE, find_hits, in_short_cells
from cnsearch.matching.listed import ListedMatches
from cnsearch.matching.names import Names, Naming
from cnsearch.matching.table_matches import NO_OCCURRENCES, Occurrences
from cnsearch.matching.tuple_sets import TupleSet, tuple_sets_of
from cnsearch.query.model import Query, Term
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Key, Table
from cnsearch.sql.joins import Members


class Matches:
    """Where the words of one query are, in every table."""

    def __init__(
        self,
        query: Query,
        statistics: Mapping[Table, TableStatistics],
        occurrences: Mapping[Table, Occurrences],
        names: Names,
        current_keys: Callable[[Table], RowKeys | None] = lambda _: None,
        deadline: Deadline = NO_DEADLINE,
    ) -> None:
        """`current_keys` is `Lexicon.current_keys`."""
        self.deadline = deadline
        """Bounds all work on these matches, much of which is put off until a ranker asks."""
        self.current_keys = current_keys
        self.query = query
        self.statistics = statistics
        self.sizes = {table: each.rows for table, each in statistics.items()}
        self.rows = sum(self.sizes.values())
        self.occurrences = occurrences
        self.tables: dict[Table, ListedMatches | BitmapMatches] = {}
        """Only the tables in which some row holds a word or is excluded."""
        self.tuple_sets: dict[Table, Mapping[int, TupleSet]] = {}
        named: dict[Table, list[Naming]] = {}
        for naming in names.find(query):
            named.setdefault(naming.table, []).append(naming)
        excluded = {table for term in query.excluded for table in names.tables_named(term)}
        for table, rows in self.sizes.items():
            is_tested = table.name in query.tests
            if table in occurrences or table in named or table in excluded or is_tested:
                source = occurrences.get(table, NO_OCCURRENCES)
                is_frequent = not is_tested and suits_bitmaps(source.found, deadline)
                kind = BitmapMatches if is_frequent else ListedMatches
                found = kind(
                    table, query, source, named.get(table, ()), table in excluded, deadline
                )
                if found.count or found.named:
                    self.tables[table] = found
                    self.tuple_sets[table] = tuple_sets_of(found, rows)
                    continue
            self.tuple_sets[table] = {0: TupleSet(table, 0, True)} if rows else {}

    @cached_property
    def missing(self) -> int:
        """The words that no row holds, not even an excluded one."""
        missing = self.query.all_words
        for table, found in self.tables.items():
            missing &= ~(found.held | found.met)
            for naming in found.namings if self.statistics[table].rows else ():
                missing &= ~naming.words
        return missing

    def fills_a_cell(self, term: Term) -> bool:
        """Whether some cell consists of just `term`. Its tokens must be among the query's."""
        widest = max(map(len, term.phrases), default=0)
        for table, each in self.occurrences.items():
            short = in_short_cells(each.found, term, widest, self.deadline)
            hits = find_hits(term, table, short, self.deadline)
            if hits and (hits.widths == hits.postings.lengths).any():
                return True
        return False

    def holders(self, table: Table, word: int) -> int:
        """The number of the table's rows that have `word` in a cell. There must be at least one."""
        return len(number_distinct([self.tables[table].hits_by_place(word).postings.rows])[0])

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
