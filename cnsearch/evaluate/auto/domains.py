"""The rows that a node of a network may be, best first: by score, then by key."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cnsearch.evaluate.records import Record, Records
from cnsearch.evaluate.search import Search
from cnsearch.matching.matches import Places, TupleSet
from cnsearch.schema.model import KeyOrder


def best_first(record: Record) -> tuple[int, KeyOrder]:
    return -record.score, record.order


class Ranked:
    """A tuple set in that order.

    An open set ends in a long tie: the unmatched rows, which only the engine can list.
    """

    def __init__(self, search: Search, records: Records, tuple_set: TupleSet) -> None:
        self.tuple_set = tuple_set
        self.records = records
        self.best = search.scorer.best(tuple_set)
        self.scores = search.scorer.rows(tuple_set.table)
        self.table_rows = search.matches.statistics[tuple_set.table].rows

    @cached_property
    def places(self) -> Places:
        """The rows that come before that tie."""
        places = self.tuple_set.places
        if self.tuple_set.is_open:
            places = places[self.scores.matched[places] > self.scores.unmatched]
        return places[np.argsort(-self.scores.matched[places], kind="stable")]

    @cached_property
    def negated_scores(self) -> NDArray[np.int64]:
        return -self.scores.matched[self.places]


@dataclass(frozen=True)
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
        return len(self.ranked.tuple_set.places) - self.taken

    @property
    def is_listed(self) -> bool:
        """Whether its next rows can be had without a statement."""
        return not self.ranked.tuple_set.is_open or self.taken < len(self.ranked.places)

    @property
    def best(self) -> int:
        if self.after is None:
            return self.ranked.best
        if self.is_listed:
            return -int(self.ranked.negated_scores[self.taken])
        return self.ranked.scores.unmatched

    @property
    def first_order(self) -> KeyOrder:
        """No row with the best score sorts before this."""
        return self.after[1] if self.after and self.after[0] == -self.best else ()

    @property
    def tied(self) -> int:
        """About how many rows have the best score."""
        if not self.is_listed:
            return len(self)
        return int(np.searchsorted(self.ranked.negated_scores, -self.best, "right")) - self.taken

    def holds(self, record: Record) -> bool:
        return record.words == self.ranked.tuple_set.words and (
            self.after is None or best_first(record) > self.after
        )

    def split(self, count: int) -> "tuple[list[Record], Rest | None]":
        """Up to `count` best rows, and what is left."""
        ranked, table = self.ranked, self.ranked.tuple_set.table
        if self.is_listed:
            head = ranked.records.matched(table, ranked.places[self.taken : self.taken + count])
            rest = replace(self, taken=self.taken + len(head), after=best_first(head[-1]))
            return head, rest if len(rest) else None
        page = ranked.records.page(table, self.offset, count)
        tie = ranked.scores.unmatched
        head = [row for row in dict.fromkeys(page) if row.score == tie and self.holds(row)]
        if len(page) < count:
            return head, None
        return head, replace(self, offset=self.offset + count, after=(-tie, page[-1].order))
