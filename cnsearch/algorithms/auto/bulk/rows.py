"""The rows that bulk evaluation has met. Each has a number, so an array can stand for many."""

from collections.abc import Sequence
from itertools import count, repeat
from math import inf
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from cnsearch.algorithms.auto.bulk.codes import NULL, Codes
from cnsearch.algorithms.auto.bulk.limits import MAX_NUMBERED, TooLargeForBulk
from cnsearch.algorithms.auto.bulk.sets import Flags, Floats, Numbers, TupleSetArrays
from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.engines.catalogue import Column
from cnsearch.matching.table_matches import EXCLUDED, Places
from cnsearch.ranking.base import ROW_UNIT
from cnsearch.schema.model import Key, Table

T = TypeVar("T", bound=np.generic)

NONE: Numbers = np.empty(0, np.intp)

_UNITS = np.maximum(np.arange(65.0), 1) * ROW_UNIT
"""The divisor from a row's score to its quality, by the row's count of words."""


class NumberedRows(dict[Table, "NumberedTable"]):
    def __init__(self, search: Search, joins: Joins) -> None:
        self.codes = Codes()
        self._search = search
        self._joins = joins

    def __missing__(self, table: Table) -> "NumberedTable":
        sets = TupleSetArrays(self._search, self._joins, table)
        rows = self[table] = NumberedTable(self._search, table, sets, self.codes)
        return rows

    def sets(self, table: Table) -> TupleSetArrays:
        return self[table].sets

    def check_room(self) -> None:
        TooLargeForBulk.check(sum([rows.count for rows in self.values()]), MAX_NUMBERED)


class NumberedTable:
    """The met rows of one table, in arrays indexed by row number. Some numbers are unused."""

    def __init__(self, search: Search, table: Table, sets: TupleSetArrays, codes: Codes) -> None:
        self.sets = sets
        self.count = 0
        self.words: Numbers = NONE
        self.scores: Numbers = NONE
        self.is_read: Flags = np.empty(0, np.bool_)
        """Whether all of a row's fields are known, and not just its identity."""
        self._fields: Numbers = np.empty((len(table.fields), 0), np.intp)
        self._search = search
        self._table = table
        self._width = len(table.identity)
        self._found = search.matches.tables.get(table)
        self._codes = codes
        self._numbers: dict[int, int] = {}
        self._best: dict[int, tuple[float, Numbers]] = {}

    def quality(self, rows: Numbers, words: Numbers) -> Floats:
        """The quality of each row. `words` has each row's words."""
        return np.asarray(self.scores.take(rows) / _UNITS.take(np.bitwise_count(words)))

    def key(self, row: int) -> Key:
        return self._codes.keys_of(self._fields[: self._width, row, None])[0]

    def values(self, columns: Sequence[Column], rows: Numbers) -> Numbers:
        """The rows' fields in these columns. A field that has not been fetched is NULL."""
        return np.array([self._fields[self._table.fields.index(c)].take(rows) for c in columns])

    def best(self, cuts: Floats) -> Numbers:
        """The rows whose quality reaches their tuple set's cut. `cuts` is ordered as `sets`."""
        least = np.maximum(cuts, 0) * self.sets.units
        reached = (cuts <= self.sets.best).nonzero()[0].tolist()
        return np.concatenate([NONE, *[self._down_to(at, int(least[at])) for at in reached]])

    def absorb(self, fields: Numbers) -> Numbers:
        """Store the rows that a lookup has found, and return their numbers."""
        numbers, new = self._numbered(fields)
        places = NONE
        if found := self._found:
            keys = fields[: self._width].take(new, axis=1)
            places = found.places_of(self._codes.find(found.row_keys, keys))
        self._describe(numbers.take(new), places)
        for own, field in zip(self._fields[self._width :], fields[self._width :], strict=True):
            own[numbers] = field
        self.is_read[numbers] = True
        return numbers

    def with_keys(self, keys: Numbers) -> Numbers:
        """The number for each key, or -1 if neither this search nor the index has the key."""
        each = map(self._numbers.get, self._codes.joined(keys).tolist(), repeat(-1))
        numbers = np.fromiter(each, np.intp, keys.shape[1])
        stored = self._search.matches.current_keys(self._table)
        if stored and len(at := (numbers < 0).nonzero()[0]):
            rows = self._codes.find(stored, keys.take(at, axis=1))
            at, rows = at.compress(rows >= 0), rows.compress(rows >= 0)
            numbers[at], new = self._numbered(keys.take(at, axis=1))
            places = self._found.places_of(rows.take(new)) if self._found else NONE
            self._describe(numbers.take(at.take(new)), places)
        return numbers

    def _down_to(self, at: int, score: int) -> Numbers:
        """The rows of the tuple set at position `at` that score at least `score`."""
        self._search.deadline.check()
        lowest, rows = self._best.get(at, (inf, NONE))
        if score < lowest:
            found, ranked = self._search.matches.tables[self._table], self.sets.ranked[at]
            places, scores = ranked.between(score, lowest)
            if len(places):
                keys = self._codes.stored(found.row_keys, found.rows_at(places), self._width)
                numbers = self._numbered(keys)[0]
                self.words[numbers], self.scores[numbers] = ranked.tuple_set.words, scores
                rows = np.concatenate([rows, numbers])
            self._best[at] = score, rows
        return rows if score <= lowest else rows.compress(self.scores.take(rows) >= score)

    def _numbered(self, fields: Numbers) -> tuple[Numbers, Numbers]:
        """The number of each row, and the positions of those that are new."""
        first, keys = self.count, fields[: self._width]
        self.count += keys.shape[1]
        if self.count > len(self.words):
            self._make_room(2 * self.count)
        self._fields[: self._width, first : self.count] = keys
        self._fields[self._width :, first : self.count] = NULL
        each = map(self._numbers.setdefault, self._codes.joined(keys).tolist(), count(first))
        numbers = np.fromiter(each, np.intp, keys.shape[1])
        return numbers, (numbers == np.arange(first, self.count)).nonzero()[0]

    def _make_room(self, count: int) -> None:
        TooLargeForBulk.check(self.count, MAX_NUMBERED)
        self.words, self.scores = widened(self.words, count), widened(self.scores, count)
        self.is_read, self._fields = widened(self.is_read, count), widened(self._fields, count)

    def _describe(self, rows: Numbers, places: Places) -> None:
        """Set the words and scores of new rows. `places` has -1 for a row that is not matched."""
        found, scores = self._found, self._search.scorer.rows(self._table)
        words = found.named if found else 0
        # With no tuple set for them, such rows are newer than the index.
        self.words[rows] = (
            words if words in self._search.matches.tuple_sets[self._table] else EXCLUDED
        )
        self.scores[rows] = scores.unmatched
        if found and len(at := (places >= 0).nonzero()[0]):
            rows, places = rows.take(at), places.take(at)
            self.words[rows], self.scores[rows] = found.words_at(places), scores.of(places)


def widened(array: NDArray[T], count: int) -> NDArray[T]:
    """A copy whose last axis is padded with zeros to `count`."""
    wider = np.zeros((*array.shape[:-1], count), array.dtype)
    wider[..., : array.shape[-1]] = array
    return wider
