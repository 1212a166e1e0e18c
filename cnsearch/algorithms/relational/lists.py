"""A node's rows as a sorted list, which the top-k algorithms of section 2.3.2 read from the front.

The book takes one row of a list at a time. Here a list is cut into runs that grow from 8 rows to
the batch size, so that a long list takes few statements and a short search reads few rows. With a
batch size of 1 a run is a row. The rows with no word in a cell, which nothing lists, are one last
run; a free tuple set has only that.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple, cast

import numpy as np

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.domains import Domain, ListedRows, RemainingRows
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.algorithms.evaluator.records import RowRecord
from cnsearch.matching.table_matches import Places
from cnsearch.ranking.base import Bounds

_FIRST_STEP, _GROWTH = 8, 3


def next_step(done: int, batch_size: int) -> int:
    """How many rows to take after `done` rows."""
    return min(batch_size, max(_FIRST_STEP, _GROWTH * done))


class Run(NamedTuple):
    rows: Domain
    place: int
    """The place of its best row, or -1 for the run of the rows with no word in a cell."""

    @property
    def size(self) -> int:
        """The rows with no word in a cell count as one, since the book has no list of them."""
        return 1 if self.place < 0 else self.rows.size


class SortedList:
    """Its runs are cut as they are asked for."""

    def __init__(self, joins: Joins, whole: Domain, runs: Iterator[Run]) -> None:
        self.whole = whole
        self.runs = list(islice(runs, 1))
        """The runs that have been cut, best first."""
        self.length = _matched_count(whole)
        """The number of its rows that have a word in a cell."""
        self._joins = joins
        self._uncut = runs
        self._unions: dict[range, Domain] = {}

    def has(self, number: int) -> bool:
        """Whether there is a run with this number, counted from 0. If so, it is now in `runs`."""
        if number >= len(self.runs):
            self.runs += islice(self._uncut, number + 1 - len(self.runs))
        return number < len(self.runs)

    def rows(self, numbers: range | None) -> Domain:
        """The rows of one run, or of some first runs. None stands for all."""
        if numbers is None or (numbers.start == 0 and not self.has(numbers.stop)):
            return self.whole
        if len(numbers) == 1:
            return self.runs[numbers.start].rows
        if numbers not in self._unions:
            records = (cast(ListedRows, self.runs[number].rows).records for number in numbers)
            self._unions[numbers] = cast(ListedRows, self._joins.listed(chain(*records)))
        return self._unions[numbers]


def _matched_count(domain: Domain) -> int:
    if isinstance(domain, RemainingRows):
        return domain.ranked.tuple_set.count
    return sum([record.place >= 0 for record in domain.records])


class SortedLists:
    """Sorts the lists of one search. Networks with the same rows at a node share that list."""

    def __init__(self, search: Search, joins: Joins, batch_size: int, by_signature: bool) -> None:
        """With `by_signature`, runs are cut so that all the rows of a run have one signature."""
        self._search = search
        self._joins = joins
        self._batch_size = batch_size
        self._by_signature = by_signature
        self._by_score: dict[Domain, SortedList] = {}

    def get(self, domain: Domain, bounds: Bounds, position: int) -> SortedList:
        if not bounds.is_weighted_sum:
            return SortedList(self._joins, domain, self._cut(domain, bounds, position))
        if domain not in self._by_score:
            is_whole = isinstance(domain, RemainingRows)
            runs = self._cut_lazily(domain) if is_whole else self._cut(domain, bounds, position)
            self._by_score[domain] = SortedList(self._joins, domain, runs)
        return self._by_score[domain]

    def _cut_lazily(self, domain: Domain | None) -> Iterator[Run]:
        """By row score, for a whole tuple set, which is scored only as far as it is read."""
        while isinstance(domain, RemainingRows) and domain.is_listed:
            head, domain = self._joins.split(domain, next_step(domain.taken, self._batch_size))
            yield Run(cast(ListedRows, head), cast(ListedRows, head).ranked[0].place)
        if domain:
            yield Run(domain, -1)

    def _cut(self, domain: Domain, bounds: Bounds, position: int) -> Iterator[Run]:
        places, records_at, others = self._matched(domain)
        ends = [0]
        while ends[-1] < len(places):
            ends.append(min(len(places), ends[-1] + next_step(ends[-1], self._batch_size)))
        if len(places) > 1:
            signatures = bounds.signatures(position, places)
            order = np.lexsort([places, *signatures.T, -bounds.priorities(position, places)])
            places, signatures = places[order], signatures[order]
            # A weighted sum's tight bound is its monotone one, which holds for any run.
            if self._by_signature and not bounds.is_weighted_sum:
                changes = np.flatnonzero((signatures[1:] != signatures[:-1]).any(axis=1)) + 1
                ends = sorted({*ends, *changes.tolist()})
        for start, end in pairwise(ends):
            rows = cast(ListedRows, self._joins.listed(records_at(places[start:end])))
            yield Run(rows, places.item(start))
        if others:
            yield Run(others, -1)

    def _matched(
        self, domain: Domain
    ) -> tuple[Places, Callable[[Places], Iterable[RowRecord]], Domain | None]:
        """The places of the matched rows, a way to their records, and a domain with any others."""
        if isinstance(domain, ListedRows):
            matched = {record.place: record for record in domain.records if record.place >= 0}
            others = self._joins.listed(domain.records.difference(matched.values()))
            places = np.fromiter(matched, np.intp, len(matched))
            return places, lambda some: map(matched.__getitem__, some.tolist()), others
        tuple_set = domain.ranked.tuple_set

        def records_at(some: Places) -> list[RowRecord]:
            scores = self._search.scorer.rows(tuple_set.table).of(some)
            return self._joins.records.matched(tuple_set, some, scores)

        return tuple_set.places, records_at, domain if tuple_set.is_open else None
