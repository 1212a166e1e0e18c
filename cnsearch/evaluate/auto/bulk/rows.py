"""The rows that have been met, under numbers, so that arrays can stand for many of them."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress, count, filterfalse, repeat
from operator import itemgetter

import numpy as np

from cnsearch.engines.base import Rows as ResultRows
from cnsearch.evaluate.auto.bulk.sets import Floats, Numbers, Sets
from cnsearch.evaluate.auto.joins import Joins
from cnsearch.evaluate.search import Search
from cnsearch.matching.table_matches import EXCLUDED, Places
from cnsearch.ranking.base import ROW_UNIT
from cnsearch.schema.model import Key, Table

NONE: Numbers = np.empty(0, np.intp)

_MOST_ROWS = 600_000


class TooMany(Exception):
    """Tasks do better, as they split their rows, and never list a cross product."""


class Rows:
    """The arrays are by number. Not every number is in use."""

    def __init__(self, search: Search, joins: Joins) -> None:
        self.keys: list[Key] = []
        self.words: Numbers = NONE
        self.scores: Numbers = NONE
        self.read: dict[int, tuple[str | None, ...]] = {}
        """What the engine has said of a row, with the table's fields from position 1 on."""
        self._search = search
        self._joins = joins
        self._numbers: dict[Table, dict[Key, int]] = defaultdict(dict)
        self._sets: dict[Table, Sets] = {}
        self._best: dict[tuple[Table, int], tuple[int, Numbers]] = {}

    def sets(self, table: Table) -> Sets:
        if table not in self._sets:
            self._sets[table] = Sets(self._search, self._joins, table)
        return self._sets[table]

    def quality(self, rows: Numbers) -> Floats:
        words = np.maximum(np.bitwise_count(self.words.take(rows)), 1)
        return np.asarray(self.scores.take(rows) / ROW_UNIT / words)

    def best(self, table: Table, cuts: Floats) -> Numbers:
        """The rows that have at least a quality, which is given for each of the table's `sets`."""
        sets = self.sets(table)
        least = np.maximum(cuts, 0) * sets.units
        reached = (cuts <= sets.best).nonzero()[0].tolist()
        return np.concatenate([NONE, *[self._down_to(table, at, int(least[at])) for at in reached]])

    def absorb(self, table: Table, rows: ResultRows) -> Numbers:
        """Of rows that a lookup has found."""
        keys = list(map(itemgetter(slice(1, 1 + len(table.identity))), rows))
        numbers, new, new_keys = self._numbered(table, keys)
        self._describe(table, new, np.array(self._search.matches.places(table, new_keys), np.intp))
        if len(table.fields) > len(table.identity):
            self.read.update(zip(numbers.tolist(), rows, strict=True))
        return numbers

    def with_keys(self, table: Table, keys: Sequence[Key]) -> Numbers:
        """-1 for a key that neither this search nor the index has met. It sends no statement."""
        known, matches = self._numbers[table], self._search.matches
        stored = matches.current_keys(table)
        if stored and (new := list(filterfalse(known.__contains__, dict.fromkeys(keys)))):
            rows = np.array(stored.rows(new), np.intp)
            numbers = self._numbered(table, list(compress(new, (rows >= 0).tolist())))[0]
            found, rows = matches.tables.get(table), rows.compress(rows >= 0)
            self._describe(table, numbers, found.places_of(rows) if found else NONE)
        return np.fromiter(map(known.get, keys, repeat(-1)), np.intp, len(keys))

    def _down_to(self, table: Table, at: int, score: int) -> Numbers:
        lowest, rows = self._best.get((table, at), (score + 1, NONE))
        if score < lowest:
            ranked = self.sets(table).ranked[at]
            places, scores = (each[len(rows) :] for each in ranked.down_to(score))
            keys = self._search.matches.tables[table].keys(places)
            numbers = self._numbered(table, keys)[0]
            self.words[numbers], self.scores[numbers] = ranked.tuple_set.words, scores
            rows = np.append(rows, numbers)
            self._best[table, at] = score, rows
        return rows.compress(self.scores.take(rows) >= score)

    def _numbered(self, table: Table, keys: Sequence[Key]) -> tuple[Numbers, Numbers, list[Key]]:
        """The number of each. Then the numbers that are new, and their keys."""
        first = len(self.keys)
        self.keys += keys
        if len(self.keys) > _MOST_ROWS:
            raise TooMany
        if len(self.keys) > len(self.words):
            more = np.zeros(len(self.keys), np.intp)
            self.words, self.scores = np.append(self.words, more), np.append(self.scores, more)
        each = map(self._numbers[table].setdefault, keys, count(first))
        numbers = np.fromiter(each, np.intp, len(keys))
        is_new = numbers == np.arange(first, len(self.keys))
        return numbers, numbers.compress(is_new), list(compress(keys, is_new.tolist()))

    def _describe(self, table: Table, rows: Numbers, places: Places) -> None:
        """`places` has -1 for a row that is not matched."""
        matches, scores = self._search.matches, self._search.scorer.rows(table)
        found = matches.tables.get(table)
        words = found.named if found else 0
        # With no tuple set for them, such rows are newer than the index.
        self.words[rows] = words if words in matches.tuple_sets[table] else EXCLUDED
        self.scores[rows] = scores.unmatched
        if found and len(at := (places >= 0).nonzero()[0]):
            rows, places = rows.take(at), places.take(at)
            self.words[rows], self.scores[rows] = found.words_at(places), scores.of(places)
