"""Where the words of a query are in one table.

What is known of the rows is kept in arrays, and a row's *place* is its index in them. Places are
in key order. `ListedMatches` has a place for each matched row only. `BitmapMatches` is for frequent
words, and there a row's place is its row number.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.index.build.importance import Importance
from cnsearch.index.codecs.arrays import Integers
from cnsearch.index.codecs.bitmaps import RowNumbers
from cnsearch.index.codecs.keys import KeysInMemory, RowKeys
from cnsearch.matching.hits import FormPostings, Hits, find_hits
from cnsearch.matching.names import Naming
from cnsearch.query.model import Query, Term
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Key, Table

Places = NDArray[np.intp]

NO_PLACES: Places = np.empty(0, np.intp)

EXCLUDED = -1
"""Stands for the words of a row that holds an excluded term. Such a row is in no tuple set."""

_KEYS_AT_ONCE = 65_536
"""The number of keys that are read between two checks of the deadline."""


@dataclass(frozen=True)
class Occurrences:
    """What an index or a scan found in one table."""

    found: FormPostings
    keys: RowKeys
    importance: Callable[[], Importance | None] = lambda: None
    passing: Mapping[int, RowNumbers] = field(default_factory=dict)
    """For each word that is a condition on the table, the rows that meet it."""


NO_OCCURRENCES = Occurrences((), KeysInMemory({}))


class Excerpt(NamedTuple):
    """The occurrences in some rows of a table, with those rows numbered from 0."""

    table: Table
    size: int
    hits: Mapping[int, Hits]
    """The hits of each word, by its number in the query."""
    stop_word_hits: Mapping[Term, Hits]
    importance: Importance | None
    """One value for each row."""


class TableMatches(ABC):
    size: int
    """The number of places."""
    count: int
    """The number of matched rows, which have a term in a cell or meet a condition."""
    held: int
    """The words that some cell has."""
    met = 0
    """The words that some row holds by meeting a condition."""
    sets: Mapping[int, int]
    """How many matched rows hold exactly each set of words."""
    rows: RowNumbers
    """The row number at each place."""
    words: Integers
    """For each place, all the words that its row holds."""
    matched: Places
    """The places of the matched rows."""

    def __init__(
        self,
        table: Table,
        query: Query,
        source: Occurrences,
        namings: Sequence[Naming],
        is_excluded: bool,
        deadline: Deadline,
    ) -> None:
        self.table = table
        self.namings = namings
        self.by_name = EXCLUDED if is_excluded else 0
        """The words that every row holds, because they name the table or one of its columns."""
        for naming in namings:
            self.by_name |= naming.words
        self.required = query.required.get(table.name, ())
        self.named = EXCLUDED if self.required else self.by_name
        """The words of a row that is not matched. A condition on the table excludes such rows."""
        self.row_keys = source.keys
        self._query = query
        self._source = source
        self._deadline = deadline
        self._match(query)

    @abstractmethod
    def _match(self, query: Query) -> None:
        """Group the rows by their words, and set the attributes that the class declares."""

    def find(self, term: Term) -> Hits | None:
        return find_hits(term, self.table, self._source.found, self._deadline)

    @cached_property
    def hits(self) -> dict[int, Hits]:
        """The hits of each word that has any, by its number in the query."""
        return {word: hits for word, hits in enumerate(map(self.find, self._query.terms)) if hits}

    @cached_property
    def importance(self) -> Importance | None:
        """The importance of the row at each place. None if all rows are equally important."""
        every = self._source.importance() if self.held else None
        if every is None or len(every) <= self.rows[-1]:
            return None
        return every.take(self.rows)

    def keys(self, places: Places) -> list[Key]:
        keys: list[Key] = []
        for start in range(0, len(places), _KEYS_AT_ONCE):
            self._deadline.check()
            keys += self.row_keys.keys(self.rows_at(places[start : start + _KEYS_AT_ONCE]).tolist())
        return keys

    def places(self, keys: Sequence[Key]) -> list[int]:
        """The place of each key's row, or -1 if the row is not matched."""
        return self.place_list(self.row_keys.rows(keys))

    def place_list(self, rows: Sequence[int]) -> list[int]:
        return list(self.places_of(np.array(rows, np.intp)).tolist())

    @abstractmethod
    def hits_by_place(self, word: int) -> Hits:
        """The occurrences of a word that is `held`, with places for their rows."""

    @abstractmethod
    def words_at(self, places: Places) -> Integers: ...

    @abstractmethod
    def rows_at(self, places: Places) -> RowNumbers: ...

    @abstractmethod
    def places_of(self, rows: RowNumbers) -> Places:
        """The place of each row. It is -1 for a row that is not matched, or whose number is -1."""

    @abstractmethod
    def places_with(self, words: int) -> Places:
        """The places of the rows that hold exactly `words`, which must be a key of `sets`."""
