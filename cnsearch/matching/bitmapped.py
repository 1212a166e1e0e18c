"""The matches of a table in which a large share of many rows match, as bitmaps.

Tuple sets come from operations on the bitmaps. Rows and occurrences are listed only on demand, as
a search needs few of them.
"""

from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np

from cnsearch.index.codecs.arrays import Integers, number_distinct
from cnsearch.index.codecs.bitmaps import (
    BITS,
    Bits,
    RowNumbers,
    RowProbe,
    count_of,
    flags_of,
    partition,
    rows_of,
)
from cnsearch.matching.grouping import BitmapGrouping, SortedGrouping
from cnsearch.matching.hit_bitmaps import CellBound, HitBitmap, LengthLimits, hit_bitmaps
from cnsearch.matching.hits import FormPostings, Hits
from cnsearch.matching.table_matches import EXCLUDED, Excerpt, Places, TableMatches
from cnsearch.query.model import Query, Term
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.pacing import paced
from cnsearch.runtime.tuning import TUNING

_FROM_POSTINGS, _ONE_IN_ROWS = 40_000, 512
"""Bitmaps pay from this many postings in a table, if there is one for every 512 rows or fewer."""
_MOST_BITMAPS = 512
"""With more tuple sets than this, sorting the rows is quicker than a bitmap for each set."""


def suits_bitmaps(found: FormPostings, deadline: Deadline) -> bool:
    count = sum([len(postings) for _, _, postings in found])
    is_frequent = count >= TUNING.frequent(_FROM_POSTINGS)
    return is_frequent and _end(found, deadline) <= _ONE_IN_ROWS * count


class BitmapMatches(TableMatches):
    def _match(self, query: Query) -> None:
        self.size = _end(self._source.found, self._deadline)
        self._chunks = self.size // 64 + 1  # so there is a bit after the last row's
        every = enumerate(map(self._hit_bitmaps, query.terms))
        self._by_word = {word: bitmaps for word, bitmaps in every if bitmaps}
        self.held = sum([1 << word for word in self._by_word])
        self._holders = {1 << word: self._union(some) for word, some in self._by_word.items()}
        self._excluded = self._union(s for term in query.excluded for s in self._hit_bitmaps(term))
        self._matched = self._excluded.copy()
        for bits in self._holders.values():
            self._matched |= bits
        self.count = count_of(self._matched)
        self._grouping = self._group()
        self.sets = self._grouping.counts

    def excerpt(self, places: Places, words: int = -1) -> Excerpt:
        """The occurrences in the rows at `places`. Only the mask `words` is looked for."""
        probe = RowProbe(places)
        hits = {w: _within(some, probe) for w, some in self._by_word.items() if words >> w & 1}
        stop_word_hits = {term: _within(some, probe) for term, some in self._stop_words.items()}
        return Excerpt(
            self.table,
            len(places),
            {word: each for word, each in hits.items() if each},
            {term: each for term, each in stop_word_hits.items() if each},
            None if self.importance is None else self.importance.take(places),
        )

    @cached_property
    def cell_bounds(self) -> dict[Term, list[CellBound]]:
        """For each word and stop word, the bounds on the cells that hold it."""
        every = {self._query.terms[word]: some for word, some in self._by_word.items()}
        return {
            term: [bound for bitmap in some for bound in bitmap.cell_bounds()]
            for term, some in paced((every | self._stop_words).items(), self._deadline)
        }

    def first_with(self, words: int, count: int) -> Places:
        """The first `count` or more of `places_with(words)`, or all if there are fewer."""
        return self._grouping.rows(words, count)

    def in_short_cells(self, words: int, limits: Mapping[int, LengthLimits]) -> Places:
        """A part of `places_with(words)` that has every row whose cells are within `limits`.

        `limits` is by word. Only the word whose limit leaves the fewest rows is checked.
        """
        counts = {
            word: sum([bitmap.count_short(longest) for bitmap in self._by_word[word]])
            for word, longest in limits.items()
        }
        word = min(counts, key=counts.__getitem__, default=None)
        if word is None or counts[word] > self.sets[words]:
            return self.places_with(words)
        rows = np.concatenate([bitmap.short(limits[word]) for bitmap in self._by_word[word]])
        return number_distinct([rows.compress(self.words_at(rows) == words)])[0]

    @cached_property
    def rows(self) -> RowNumbers:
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
        """Not cached, as the hits of all the words may take hundreds of megabytes."""
        return cast(Hits, self.find(self._query.terms[word]))

    def words_at(self, places: Places) -> Integers:
        probe, words = RowProbe(places), np.full(len(places), self.named, np.int64)
        for bit, bits in self._holders.items():
            words |= probe.are_in(bits) * bit
        return words | probe.are_in(self._excluded) * EXCLUDED if self._query.excluded else words

    def rows_at(self, places: Places) -> RowNumbers:
        return places

    def places_with(self, words: int) -> Places:
        return self._grouping.rows(words)

    def places_of(self, rows: RowNumbers) -> Places:
        within = np.where((rows < 0) | (rows > self.size), self.size, rows)
        return np.where(RowProbe(within).are_in(self._matched), rows, -1)

    @cached_property
    def _stop_words(self) -> dict[Term, list[HitBitmap]]:
        return {term: self._hit_bitmaps(term) for term in self._query.stop_words}

    def _group(self) -> BitmapGrouping | SortedGrouping:
        allowed = self._matched ^ self._excluded
        telling = {bit: bits for bit, bits in self._holders.items() if not bit & self.named}
        if (parts := partition(allowed, telling, TUNING.tuple_sets(_MOST_BITMAPS))) is not None:
            return BitmapGrouping({words | self.named: part for words, part in parts.items()})
        rows = rows_of(allowed)
        return SortedGrouping(rows, self.words.take(rows))

    def _hit_bitmaps(self, term: Term) -> list[HitBitmap]:
        return hit_bitmaps(term, self.table, self._source.found, self._chunks, self._deadline)

    def _union(self, bitmaps: Iterable[HitBitmap]) -> Bits:
        bits = np.zeros(self._chunks, BITS)
        for bitmap in bitmaps:
            bits |= bitmap.bits
        return bits


def _end(found: FormPostings, deadline: Deadline) -> int:
    """The highest row number in the postings, plus one."""
    return max((postings.end for _, _, postings in paced(found, deadline)), default=0)


def _within(bitmaps: Iterable[HitBitmap], probe: RowProbe) -> Hits | None:
    found = [hits for bitmap in bitmaps if (hits := bitmap.within(probe))]
    return Hits.join(found) if found else None
