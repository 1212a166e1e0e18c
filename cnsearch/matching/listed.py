"""The matches of a table as arrays, with a place for each matched row."""

from collections.abc import Sequence

import numpy as np

from cnsearch.index.codecs.arrays import Integers, groups, number_distinct
from cnsearch.index.codecs.bitmaps import Rows
from cnsearch.matching.hits import Hits
from cnsearch.matching.names import Naming
from cnsearch.matching.table_matches import EXCLUDED, Excerpt, Occurrences, Places, TableMatches
from cnsearch.query.model import Query
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Table

_FEW_MATCHES = 256


class ListedMatches(TableMatches):
    def __init__(
        self,
        table: Table,
        query: Query,
        source: Occurrences,
        namings: Sequence[Naming],
        is_excluded: bool,
        deadline: Deadline,
    ) -> None:
        super().__init__(table, query, source, namings, is_excluded, deadline)
        excluded = [hits for hits in map(self.find, query.excluded) if hits]
        every = [hits.postings.rows for hits in (*self.hits.values(), *excluded)]
        self._rows, places = number_distinct(every)
        self.size = self.count = len(self._rows)
        self.held = sum([1 << word for word in self.hits])
        self._hit_places = dict(zip(self.hits, places, strict=False))
        self._words = np.full(self.size, self.named, np.int64)
        for word, at in self._hit_places.items():
            self._words[at] |= 1 << word
        for at in places[len(self.hits) :]:
            self._words[at] = EXCLUDED
        self._sets = dict(groups(self._words))
        self.sets = {words: len(at) for words, at in self._sets.items()}

    def excerpt(self) -> Excerpt:
        """Of all the matched rows, by place."""
        hits = {word: self.hits_by_place(word) for word in self.hits}
        stop_word_hits = {}
        for term in self._query.stop_words:
            if found := self.find(term):
                places = self.places_of(found.postings.rows)
                if len(at := (places >= 0).nonzero()[0]):
                    stop_word_hits[term] = found.at_rows(places).where(at)
        return Excerpt(self.table, self.size, hits, stop_word_hits, self.importance)

    @property
    def rows(self) -> Rows:
        return self._rows

    @property
    def words(self) -> Integers:
        return self._words

    @property
    def matched(self) -> Places:
        return np.arange(self.size)

    def hits_by_place(self, word: int) -> Hits:
        return self.hits[word].at_rows(self._hit_places[word])

    def words_at(self, places: Places) -> Integers:
        return self._words.take(places)

    def rows_at(self, places: Places) -> Rows:
        return self._rows.take(places)

    def places_with(self, words: int) -> Places:
        return self._sets[words]

    def places_of(self, rows: Rows) -> Places:
        if not self.size:
            return np.full(len(rows), -1)
        places = self._rows.searchsorted(rows)
        return np.where(self._rows.take(places, mode="clip") == rows, places, -1)

    def place_list(self, rows: Sequence[int]) -> list[int]:
        if self.size > _FEW_MATCHES:
            return super().place_list(rows)
        known = self._places
        return [known.get(row, -1) for row in rows]

    @cached_property
    def _places(self) -> dict[int, int]:
        return dict(zip(self._rows.tolist(), range(self.size), strict=True))
