"""The matches of a table in which a good share of very many rows match, as bitmaps.

Tuple sets come from operations on the bitmaps. Rows and occurrences are listed only on demand, as
a search needs few of them.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import cast

import numpy as np

from cnsearch.index.codecs.arrays import Integers, number_distinct
from cnsearch.index.codecs.bitmaps import (
    BITS,
    Bits,
    Rows,
    Spots,
    count_of,
    flags_of,
    partition,
    rows_of,
)
from cnsearch.matching.grouping import BitmapGrouping, Grouping, SortedGrouping
from cnsearch.matching.hits import Found, Hits
from cnsearch.matching.names import Naming
from cnsearch.matching.sieves import Extreme, Longest, Sieve, sieves_of
from cnsearch.matching.table_matches import EXCLUDED, Excerpt, Occurrences, Places, TableMatches
from cnsearch.query.model import Query, Term
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Table

_MANY_OCCURRENCES = 40_000
_ROWS_AN_OCCURRENCE = 512
_MOST_BITMAPS = 512
"""With more tuple sets than this, sorting the rows is quicker than a bitmap for each set."""


def is_crowded(found: Found, deadline: Deadline) -> bool:
    count = sum([len(postings) for _, _, postings in found])
    return count >= _MANY_OCCURRENCES and _end(found, deadline) <= _ROWS_AN_OCCURRENCE * count


class CrowdedMatches(TableMatches):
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
        self.size = _end(source.found, deadline)
        self._chunks = self.size // 64 + 1  # so there is a bit after the last row's
        every = enumerate(map(self._sieves, query.terms))
        self._by_word = {word: sieves for word, sieves in every if sieves}
        self.held = sum([1 << word for word in self._by_word])
        self._holders = {1 << word: self._union(some) for word, some in self._by_word.items()}
        self._excluded = self._union(s for term in query.excluded for s in self._sieves(term))
        self._matched = self._excluded.copy()
        for bits in self._holders.values():
            self._matched |= bits
        self.count = count_of(self._matched)
        self._grouping = self._group()
        self.sets = self._grouping.counts

    def excerpt(self, places: Places, words: int = -1) -> Excerpt:
        """Of these rows, which hold no other words than `words`."""
        spots = Spots(places)
        hits = {w: _within(some, spots) for w, some in self._by_word.items() if words >> w & 1}
        stop_word_hits = {term: _within(some, spots) for term, some in self._stop_words.items()}
        return Excerpt(
            self.table,
            len(places),
            {word: each for word, each in hits.items() if each},
            {term: each for term, each in stop_word_hits.items() if each},
            None if self.importance is None else self.importance.take(places),
        )

    @cached_property
    def extremes(self) -> dict[Term, list[Extreme]]:
        """Of the words and the stop words."""
        every = {self._query.terms[word]: some for word, some in self._by_word.items()}
        extremes = {}
        for term, some in (every | self._stop_words).items():
            self._deadline.check()
            extremes[term] = [extreme for sieve in some for extreme in sieve.extremes()]
        return extremes

    def first_with(self, words: int, count: int) -> Places:
        """At least so many of `places_with`, or all."""
        return self._grouping.rows(words, count)

    def in_short_cells(self, words: int, limits: Mapping[int, Longest]) -> Places:
        """Of `places_with`, at least those that have each of some words in a cell that is short."""
        counts = {
            word: sum([sieve.count_short(longest) for sieve in self._by_word[word]])
            for word, longest in limits.items()
        }
        word = min(counts, key=counts.__getitem__, default=None)
        if word is None or counts[word] > self.sets[words]:
            return self.places_with(words)
        rows = np.concatenate([sieve.short(limits[word]) for sieve in self._by_word[word]])
        return number_distinct([rows.compress(self.words_at(rows) == words)])[0]

    @cached_property
    def rows(self) -> Rows:
        return np.arange(self.size)

    @cached_property
    def words(self) -> Integers:
        words = np.full(self.size, self.named, np.min_scalar_type(~self._query.all_words))
        for bit, bits in (*self._holders.items(), (EXCLUDED, self._excluded)):
            self._deadline.check()
            words |= flags_of(bits)[: self.size] * words.dtype.type(bit)
        return words

    @cached_property
    def matched(self) -> Places:
        return rows_of(self._matched)

    def hits_by_place(self, word: int) -> Hits:
        """They are not kept, as those of all the words may take hundreds of megabytes."""
        return cast(Hits, self.find(self._query.terms[word]))

    def words_at(self, places: Places) -> Integers:
        spots, words = Spots(places), np.full(len(places), self.named, np.int64)
        for bit, bits in self._holders.items():
            words |= spots.are_in(bits) * bit
        return words | spots.are_in(self._excluded) * EXCLUDED if self._query.excluded else words

    def rows_at(self, places: Places) -> Rows:
        return places

    def places_with(self, words: int) -> Places:
        return self._grouping.rows(words)

    def places_of(self, rows: Rows) -> Places:
        within = np.where((rows < 0) | (rows > self.size), self.size, rows)
        return np.where(Spots(within).are_in(self._matched), rows, -1)

    @cached_property
    def _stop_words(self) -> dict[Term, list[Sieve]]:
        return {term: self._sieves(term) for term in self._query.stop_words}

    def _group(self) -> Grouping:
        allowed = self._matched ^ self._excluded
        telling = {bit: bits for bit, bits in self._holders.items() if not bit & self.named}
        if (parts := partition(allowed, telling, _MOST_BITMAPS)) is not None:
            return BitmapGrouping({words | self.named: part for words, part in parts.items()})
        rows = rows_of(allowed)
        return SortedGrouping(rows, self.words.take(rows))

    def _sieves(self, term: Term) -> list[Sieve]:
        return sieves_of(term, self.table, self._source.found, self._chunks, self._deadline)

    def _union(self, sieves: Iterable[Sieve]) -> Bits:
        bits = np.zeros(self._chunks, BITS)
        for sieve in sieves:
            bits |= sieve.bits
        return bits


def _end(found: Found, deadline: Deadline) -> int:
    """A row after all that have an occurrence."""
    end = 0
    for _, _, postings in found:
        deadline.check()
        end = max(end, postings.end)
    return end


def _within(sieves: Iterable[Sieve], spots: Spots) -> Hits | None:
    found = [hits for sieve in sieves if (hits := sieve.within(spots))]
    return Hits.join(found) if found else None
