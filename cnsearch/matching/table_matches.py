"""Where the words of a query are in one table.

What is known of the rows is kept in arrays, by place. Places are in key order. Normally only the
matched rows have one. Where a good share of a large table matches, every row up to the last match
has one, as it is then quicker to take a row's number for its place than to number the matches.

Of many matches, most have one word alone and are never needed. They are listed on demand.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import Integers, groups, number_distinct
from cnsearch.matching.hits import Found, Hits, find_hits
from cnsearch.matching.importance import Importance
from cnsearch.matching.keys import RowKeys
from cnsearch.matching.names import Naming
from cnsearch.schema.model import Key, Table
from cnsearch.text.query import Query, Term

Places = NDArray[np.intp]
Rows = NDArray[np.intp]

NO_PLACES: Places = np.empty(0, np.intp)

EXCLUDED = -1
"""In place of its words, marks a row that may be in no answer. It is in no tuple set."""

_MANY_OCCURRENCES = 10_000
_DENSE = 32
"""Every row has a place if there is an occurrence in every so many."""
_FEW_MATCHES = 256


@dataclass(frozen=True)
class Occurrences:
    """What an index or a scan found in one table."""

    found: Found
    keys: RowKeys
    importance: Callable[[], Importance | None] = lambda: None


class TableMatches:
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
        places = [hits.postings.rows for hits in (*self.hits.values(), *excluded)]
        self.is_many = sum(map(len, places)) >= _MANY_OCCURRENCES
        self._is_one_list = len(places) == 1
        self._rows: Rows | None = None
        if not (count := _dense_count(places) if self.is_many else 0):
            self._rows, places = number_distinct(places)
            count = len(self._rows)
        self.hit_places: dict[int, Places] = dict(zip(self.hits, places, strict=False))
        """For each word, the place of each occurrence's row."""
        self.in_cells = held = np.zeros(count, np.min_scalar_type(~query.all_words))
        """For each place, the words that its row has in cells."""
        for number, word in enumerate(sorted(self.hits, key=lambda w: -len(self.hit_places[w]))):
            at = self.hit_places[word]
            held[at] = held.take(at) | 1 << word if number else 1 << word
        for at in places[len(self.hits) :]:
            held[at] = EXCLUDED
        self.count = int(np.count_nonzero(held))
        """Of the matched rows, which have a term in a cell."""
        self.words = held | self.named if self.named else held
        """For each place, all the words that its row holds."""

    def find(self, term: Term) -> Hits | None:
        return find_hits(term, self.table, self._source.found) if self._source else None

    def exclude(self) -> None:
        """Keep every row of the table out of the answers."""
        self.named, self.words = EXCLUDED, np.full_like(self.words, EXCLUDED)

    @cached_property
    def hit_words(self) -> dict[int, Integers]:
        """For each word, `in_cells` at each occurrence."""
        return {
            word: np.full(len(at), 1 << word, self.in_cells.dtype)
            if self._is_one_list
            else self.in_cells.take(at)
            for word, at in self.hit_places.items()
        }

    @cached_property
    def alone(self) -> dict[int, int]:
        """Of many matches: each word that is alone in some row's cells, with that row's words."""
        every = self.hit_words.items() if self.is_many else ()
        return {w: 1 << w | self.named for w, held in every if (held == 1 << w).any()}

    @cached_property
    def listed(self) -> dict[int, Places]:
        """The places of all the other matched rows, by their words."""
        if not self.is_many:
            return dict(groups(self.words))
        if self._is_one_list and self.hits:
            return {}
        places = np.flatnonzero((self.in_cells & (self.in_cells - 1)) != 0)
        return {words: places.take(at) for words, at in groups(self.words.take(places))}

    def places_with(self, words: int) -> Places:
        """Of the matched rows that hold exactly these words."""
        if words in self.alone.values():
            return np.flatnonzero(self._have(words))
        return self.listed.get(words, NO_PLACES)

    def count_with(self, words: int) -> int:
        if words in self.alone.values():
            return int(np.count_nonzero(self._have(words)))
        return len(self.places_with(words))

    def _have(self, words: int) -> NDArray[np.bool_]:
        have: NDArray[np.bool_] = self.words == words
        return have & (self.in_cells != 0) if words == self.named else have

    @cached_property
    def matched(self) -> Places:
        return np.flatnonzero(self.in_cells != 0)

    @cached_property
    def rows(self) -> Rows:
        """The row number at each place."""
        return np.arange(len(self.words)) if self._rows is None else self._rows

    @cached_property
    def stop_word_hits(self) -> dict[Term, Hits]:
        return {term: hits for term in self._query.stop_words if (hits := self.find(term))}

    @cached_property
    def importance(self) -> Importance:
        """At each place."""
        every = self._source.importance() if self._source and self.hits else None
        last = len(self.words) - 1
        if every is None or len(every) <= (last if self._rows is None else self._rows[last]):
            return np.zeros(len(self.words), np.uint8)
        return every[: len(self.words)] if self._rows is None else every.take(self._rows)

    def rows_at(self, places: Places) -> Rows:
        return places if self._rows is None else self._rows.take(places)

    def places_of(self, rows: Rows) -> Places:
        """-1 for a row that is not matched, or whose number is -1."""
        if not self.count:
            return np.full(len(rows), -1)
        if self._rows is None:
            is_matched = (self.in_cells.take(rows, mode="clip") != 0) & (rows < len(self.words))
            return np.where(is_matched, rows, -1)
        places = self._rows.searchsorted(rows)
        return np.where(self._rows.take(places, mode="clip") == rows, places, -1)

    def place_list(self, rows: Sequence[int]) -> list[int]:
        """The same, and quick for a few."""
        if self.count > _FEW_MATCHES:
            return list(self.places_of(np.array(rows, np.intp)).tolist())
        known = self._places
        return [known.get(row, -1) for row in rows]

    def keys(self, places: Places) -> list[Key]:
        return self._source.keys.keys(self.rows_at(places).tolist()) if self._source else []

    def places(self, keys: Sequence[Key]) -> list[int]:
        """-1 for a row that is not matched."""
        return self.place_list(self._source.keys.rows(keys)) if self._source else [-1] * len(keys)

    @cached_property
    def _places(self) -> dict[int, int]:
        return dict(zip(self.rows_at(self.matched).tolist(), self.matched.tolist(), strict=True))


def _dense_count(lists: Sequence[Rows]) -> int:
    """How many places there are if every row has one, or 0 if that would not pay."""
    count = 1 + max(int(rows.max()) for rows in lists)
    return count if _DENSE * sum(map(len, lists)) >= count else 0
