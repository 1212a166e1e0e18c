"""The rows that a node of a network may be, best first: by score, then by key.

A domain never changes, and all the tasks that have the same rows share one. So what is known of it
is worked out once.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from heapq import nsmallest
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from cnsearch.evaluate.auto.records import Record, Records
from cnsearch.evaluate.search import Search
from cnsearch.matching.matches import TupleSet
from cnsearch.matching.table_matches import Places
from cnsearch.schema.model import KeyOrder

_SORTED_AT_FIRST = 4096
_SAMPLED_ROWS = 8

_score: Callable[[Record], int] = attrgetter("score")
_place: Callable[[Record], int] = attrgetter("place")


def best_score(records: Iterable[Record]) -> int:
    return max(map(_score, records))


def best_first(record: Record) -> tuple[int, KeyOrder]:
    return -record.score, record.order


class Listed:
    """Some rows of one tuple set, and at least one."""

    def __init__(self, records: frozenset[Record]) -> None:
        self.records = records
        self.holds = records.__contains__
        self.best = best_score(records)

    def __len__(self) -> int:
        return len(self.records)

    def count_from(self, score: int) -> int:
        """How many rows score at least that."""
        return len(self.records) - bisect_left(self._scores, score)

    def score_after(self, count: int) -> int:
        """The best score that is left without the best `count` rows. Some row must be."""
        return self._scores[-1 - count]

    @cached_property
    def _scores(self) -> list[int]:
        return sorted(map(_score, self.records))

    @cached_property
    def sample(self) -> Collection[Record]:
        """A few, and the same in every run, so that a search always sends the same statements."""
        if len(self.records) <= _SAMPLED_ROWS:
            return self.records
        try:
            return nsmallest(_SAMPLED_ROWS, self.records, attrgetter("key"))
        except TypeError:  # a NULL
            return self._by_key[:_SAMPLED_ROWS]

    @cached_property
    def ranked(self) -> list[Record]:
        return sorted(self._by_key, key=_score, reverse=True)

    def first_order(self, *, of_best: bool) -> KeyOrder:
        """No row sorts before this, or none that has the best score."""
        return (self.ranked if of_best else self._by_key)[0].order

    @cached_property
    def _by_key(self) -> list[Record]:
        # Matched rows are numbered in key order, which saves working that out.
        are_matched = min(map(_place, self.records)) >= 0
        return sorted(self.records, key=_place if are_matched else attrgetter("order"))


class Ranked:
    """A whole tuple set in that order, sorted only as far as it is read.

    An open set ends in a long tie: the unmatched rows, which only the engine can list.
    """

    def __init__(self, search: Search, records: Records, tuple_set: TupleSet) -> None:
        self.tuple_set = tuple_set
        self.records = records
        self.best = search.scorer.best(tuple_set)
        self.row_scores = search.scorer.rows(tuple_set.table)
        self.table_rows = search.matches.statistics[tuple_set.table].rows
        self._head: Places = np.empty(0, np.intp)

    @cached_property
    def _scored(self) -> tuple[Places, NDArray[np.int64]]:
        places, scores = self.tuple_set.places, self.row_scores.of_set(self.tuple_set)
        if not self.tuple_set.is_open or (is_above := scores > self.row_scores.unmatched).all():
            return places, scores
        return places.compress(is_above), scores.compress(is_above)

    @property
    def places(self) -> Places:
        """The rows that come before that tie, in key order."""
        return self._scored[0]

    @cached_property
    def ascending(self) -> NDArray[np.int64]:
        scores = self._scored[1]
        is_one_tie = not len(scores) or scores.min() == self.best
        return scores if is_one_tie else np.sort(scores)  # with many ties, quicker than a partition

    def head(self, count: int) -> Places:
        """The best of `places`."""
        if len(self._head) < min(count, len(self.places)):
            (places, scores), wanted = self._scored, max(4 * count, _SORTED_AT_FIRST)
            if 2 * wanted < len(places):
                lowest = self.ascending[-wanted]
                better, tied = np.flatnonzero(scores > lowest), np.flatnonzero(scores == lowest)
                chosen = np.concatenate([better, tied[: wanted - len(better)]])
                places, scores = places[chosen], scores[chosen]
            self._head = places[np.argsort(-scores, kind="stable")]
        return self._head[:count]


@dataclass(frozen=True, eq=False)
class Rest:
    """A tuple set without its best rows, if any were split off. Its records are not made yet."""

    ranked: Ranked
    taken: int = 0
    """How many of `ranked.places` are gone."""
    offset: int = 0
    """How many rows of the table have been paged through, for the tie of an open set."""
    after: tuple[int, KeyOrder] | None = None
    """The `best_first` of the last row that is gone."""

    def __len__(self) -> int:
        """About how many rows are left."""
        if self.ranked.tuple_set.is_open:
            return max(1, self.ranked.table_rows - self.offset)
        return self.ranked.tuple_set.count - self.taken

    @property
    def is_listed(self) -> bool:
        """Whether its next rows can be had without a statement."""
        return not self.ranked.tuple_set.is_open or self.taken < len(self.ranked.places)

    @cached_property
    def best(self) -> int:
        return self.ranked.best if self.after is None else self.score_after(0)

    def count_from(self, score: int) -> int:
        """About how many rows score at least that."""
        if score <= self.ranked.row_scores.unmatched:
            return len(self)
        scores = self.ranked.ascending
        return len(scores) - int(scores.searchsorted(score)) - self.taken

    def score_after(self, count: int) -> int:
        """The best score that is left without the best `count` rows."""
        scores, gone = self.ranked.ascending, self.taken + count
        return scores.item(-1 - gone) if gone < len(scores) else self.ranked.row_scores.unmatched

    def first_order(self, *, of_best: bool) -> KeyOrder:
        """No row sorts before this, or none that has the best score."""
        is_one_tie = self.best == self.ranked.row_scores.unmatched
        if self.after and self.after[0] == -self.best and (of_best or is_one_tie):
            return self.after[1]
        return ()

    def holds(self, record: Record) -> bool:
        """Of a row in the tuple set."""
        if self.after is None:
            return True
        negated, order = self.after
        return -record.score > negated or (-record.score == negated and record.order > order)

    def split(self, count: int) -> "tuple[list[Record], Rest | None]":
        """Up to `count` best rows, and what is left."""
        ranked, table = self.ranked, self.ranked.tuple_set.table
        if self.is_listed:
            head = ranked.records.matched(table, ranked.head(self.taken + count)[self.taken :])
            rest = replace(self, taken=self.taken + len(head), after=best_first(head[-1]))
            return head, rest if len(rest) else None
        page = ranked.records.page(table, self.offset, count)
        tie, words = ranked.row_scores.unmatched, ranked.tuple_set.words
        head = [r for r in page if r.words == words and r.score == tie and self.holds(r)]
        if len(page) < count:
            return head, None
        return head, replace(self, offset=self.offset + count, after=(-tie, page[-1].order))


Domain = Listed | Rest
