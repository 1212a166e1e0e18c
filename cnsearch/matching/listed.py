"""The matches of a table as arrays, with a place for each matched row."""

from collections.abc import Sequence

import numpy as np

from cnsearch.index.codecs.arrays import Integers, groups, number_distinct
from cnsearch.index.codecs.bitmaps import RowNumbers
from cnsearch.matching.hits import Hits
from cnsearch.matching.table_matches import EXCLUDED, Excerpt, Places, TableMatches
from cnsearch.query.model import Query
from cnsearch.runtime.caching import cached_property

_FEW_MATCHES = 256


class ListedMatches(TableMatches):
    def _match(self, query: Query) -> None:
        excluded = [hits for hits in map(self.find, query.excluded) if hits]
        every = [hits.postings.rows for hits in (*self.hits.values(), *excluded)]
        passing = {word: rows for word, rows in self._source.passing.items() if len(rows)}
        self.rows, places = number_distinct([*passing.values(), *every])
        of_passing, places = places[: len(passing)], places[len(passing) :]
        self.size = self.count = len(self.rows)
        self.held = sum([1 << word for word in self.hits])
        self._hit_places = dict(zip(self.hits, places, strict=False))
        self.words = np.full(self.size, self.by_name, np.int64)
        for word, at in (*self._hit_places.items(), *zip(passing, of_passing, strict=True)):
            self.words[at] |= 1 << word
        self.met = sum([1 << word for word in passing])
        for words in self.required:
            self.words[self.words & words == 0] = EXCLUDED
        for at in places[len(self.hits) :]:
            self.words[at] = EXCLUDED
        self._sets = dict(groups(self.words))
        self.sets = {words: len(at) for words, at in self._sets.items()}

    def excerpt(self) -> Excerpt:
        """The occurrences in all the matched rows, with places for row numbers."""
        hits = {word: self.hits_by_place(word) for word in self.hits}
        stop_word_hits = {}
        for term in self._query.stop_words:
            if found := self.find(term):
                places = self.places_of(found.postings.rows)
                if len(at := (places >= 0).nonzero()[0]):
                    stop_word_hits[term] = found.at_rows(places).where(at)
        return Excerpt(self.table, self.size, hits, stop_word_hits, self.importance)

    @cached_property
    def matched(self) -> Places:
        return np.arange(self.size)

    def hits_by_place(self, word: int) -> Hits:
        return self.hits[word].at_rows(self._hit_places[word])

    def words_at(self, places: Places) -> Integers:
        return self.words.take(places)

    def rows_at(self, places: Places) -> RowNumbers:
        return self.rows.take(places)

    def places_with(self, words: int) -> Places:
        return self._sets[words]

    def places_of(self, rows: RowNumbers) -> Places:
        if not self.size:
            return np.full(len(rows), -1)
        places = self.rows.searchsorted(rows)
        return np.where(self.rows.take(places, mode="clip") == rows, places, -1)

    def place_list(self, rows: Sequence[int]) -> list[int]:
        if self.size > _FEW_MATCHES:
            return super().place_list(rows)
        known = self._places
        return [known.get(row, -1) for row in rows]

    @cached_property
    def _places(self) -> dict[int, int]:
        return dict(zip(self.rows.tolist(), range(self.size), strict=True))
