"""A domain is the rows that a node of a network may still be, ordered by score, then by key.

A domain never changes, and tasks with the same rows share one, so its statistics and its semijoins
are worked out once.
"""

from collections.abc import Callable, Collection, Iterable
from heapq import nsmallest
from operator import attrgetter

from cnsearch.algorithms.evaluator.ranked import RankedTupleSet
from cnsearch.algorithms.evaluator.records import RowRecord, RowRecords
from cnsearch.runtime.caching import cached_property
from cnsearch.schema.model import Key, KeyOrder

_SAMPLED_ROWS = 8

_score: Callable[[RowRecord], int] = attrgetter("score")
_place: Callable[[RowRecord], int] = attrgetter("place")


def best_score(records: Iterable[RowRecord]) -> int:
    return max(map(_score, records))


def best_first(record: RowRecord) -> tuple[int, KeyOrder]:
    return -record.score, record.order


class ListedRows:
    """A domain whose rows have their records: at least one row, all from one tuple set."""

    def __init__(self, records: frozenset[RowRecord]) -> None:
        self.records = records
        self.holds = records.__contains__
        self.size = len(records)
        self.best: int = max(map(_score, records))

    def score_after(self, count: int) -> int:
        """The best score that is left without the best `count` rows. `count` is below `size`."""
        return self._scores[-1 - count]

    @cached_property
    def _scores(self) -> list[int]:
        return sorted(map(_score, self.records))

    @cached_property
    def sample(self) -> Collection[RowRecord]:
        """A few rows, the same in every run, so a search always sends the same statements."""
        if len(self.records) <= _SAMPLED_ROWS:
            return self.records
        try:
            return nsmallest(_SAMPLED_ROWS, self.records, attrgetter("key"))
        except TypeError:  # a NULL
            return self._by_key[:_SAMPLED_ROWS]

    @cached_property
    def ranked(self) -> list[RowRecord]:
        return sorted(self._by_key, key=_score, reverse=True)

    @cached_property
    def keys(self) -> list[Key]:
        return [record.key for record in self._by_key]

    def first_order(self, *, of_best: bool) -> KeyOrder:
        """A lower bound on the key order of the rows, or with `of_best` of the best-scoring."""
        return (self.ranked if of_best else self._by_key)[0].order

    @cached_property
    def _by_key(self) -> list[RowRecord]:
        # Matched rows are numbered in key order, which saves working that out.
        are_matched = min(map(_place, self.records)) >= 0
        return sorted(self.records, key=_place if are_matched else attrgetter("order"))


class RemainingRows:
    """A domain with no records yet: a tuple set, less any best rows that were split off."""

    def __init__(
        self,
        ranked: RankedTupleSet,
        taken: int = 0,
        offset: int = 0,
        after: tuple[int, KeyOrder] | None = None,
    ) -> None:
        self.ranked = ranked
        self.taken = taken
        """How many rows of `ranked.head` have been split off."""
        self.offset = offset
        """How many rows of the table have been paged through for an open set's unmatched rows."""
        self.after = after
        """The `best_first` of the last row that was split off."""
        is_open = ranked.tuple_set.is_open
        self.size = (
            max(1, ranked.table_rows - offset) if is_open else ranked.tuple_set.count - taken
        )
        """About how many rows are left."""

    @property
    def is_listed(self) -> bool:
        """Whether its next rows can be had without a statement."""
        return (
            not self.ranked.tuple_set.is_open
            or self.ranked.score_at(self.taken) > self.ranked.unmatched
        )

    @cached_property
    def best(self) -> int:
        return self.ranked.best if self.after is None else self.ranked.score_at(self.taken)

    def score_after(self, count: int) -> int:
        """About the best score that is left without the best `count` rows."""
        return min(self.best, self.ranked.score_near(self.taken + count))

    def first_order(self, *, of_best: bool) -> KeyOrder:
        """See `ListedRows.first_order`."""
        is_one_tie = self.best == self.ranked.unmatched
        if self.after and self.after[0] == -self.best and (of_best or is_one_tie):
            return self.after[1]
        return ()

    def holds(self, record: RowRecord) -> bool:
        """Whether a row of the tuple set is still in this domain."""
        if self.after is None:
            return True
        negated, order = self.after
        return -record.score > negated or (-record.score == negated and record.order > order)

    def split(
        self, count: int, records: RowRecords
    ) -> "tuple[list[RowRecord], RemainingRows | None]":
        """Up to `count` best rows, and the domain of the others if there are any."""
        ranked, table = self.ranked, self.ranked.tuple_set.table
        if self.is_listed:
            places, scores = (each[self.taken :] for each in ranked.head(self.taken + count))
            head = records.matched(ranked.tuple_set, places, scores)
            taken = self.taken + len(head)
            if taken == ranked.tuple_set.count and not ranked.tuple_set.is_open:
                return head, None
            return head, RemainingRows(ranked, taken, self.offset, best_first(head[-1]))
        page = records.page(table, self.offset, count)
        tie, words = ranked.unmatched, ranked.tuple_set.words
        head = [r for r in page if r.words == words and r.score == tie and self.holds(r)]
        if len(page) < count:
            return head, None
        return head, RemainingRows(ranked, self.taken, self.offset + count, (-tie, page[-1].order))


Domain = ListedRows | RemainingRows
