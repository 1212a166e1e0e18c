"""Where the words of a query are in one table.

What is known of the rows is kept in arrays, by place. Places are in key order. Normally only the
matched rows have one. Where a good share of a large table matches, every row up to the last match
has one, as it is then quicker to take a row's number for its place than to number the matches.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import groups, number_distinct
from cnsearch.matching.hits import Found, Hits, find_hits
from cnsearch.matching.importance import Importance
from cnsearch.matching.keys import RowKeys
from cnsearch.matching.names import Naming
from cnsearch.schema.model import Key, Table
from cnsearch.text.query import Query, Term

Places = NDArray[np.intp]
Rows = NDArray[np.intp]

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
        self._rows: Rows | None = None
        if not (count := _dense_count(places)):
            self._rows, places = number_distinct(places)
            count = len(self._rows)
        self.hit_places: dict[int, Places] = dict(zip(self.hits, places, strict=False))
        """For each word, the place of each occurrence's row."""
        self.words = np.zeros(count, np.min_scalar_type(~query.all_words))
        """For each place, all the words that its row holds."""
        for number, (word, at) in enumerate(self.hit_places.items()):
            self.words[at] = self.words.take(at) | 1 << word if number else 1 << word
        for at in places[len(self.hits) :]:
            self.words[at] = EXCLUDED
        self._is_matched = self.words != 0
        self.count = int(np.count_nonzero(self._is_matched))
        """Of the matched rows, which have a term in a cell."""
        if self.named:
            self.words |= self.named

    def find(self, term: Term) -> Hits | None:
        return find_hits(term, self.table, self._source.found) if self._source else None

    def exclude(self) -> None:
        """Keep every row of the table out of the answers."""
        self.named = self.words[:] = EXCLUDED

    def by_words(self) -> Iterator[tuple[int, Places]]:
        """The places of the matched rows, for each set of words."""
        if self._rows is not None:
            yield from groups(self.words)
            return
        yield from groups(self.words, without=self.named)
        if any(self.named >> word & 1 for word in self.hits):
            only_named = np.flatnonzero(self._is_matched & (self.words == self.named))
            yield from [(self.named, only_named)] if len(only_named) else ()

    @cached_property
    def matched(self) -> Places:
        return np.flatnonzero(self._is_matched)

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
            is_matched = self._is_matched.take(rows, mode="clip") & (rows < len(self.words))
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
    occurrences = sum(map(len, lists))
    if occurrences < _MANY_OCCURRENCES:
        return 0
    count = 1 + max(int(rows.max()) for rows in lists)
    return count if _DENSE * occurrences >= count else 0
