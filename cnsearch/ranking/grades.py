"""The scores of millions of rows, kept as a byte or two a word and added up only on demand."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import Integers
from cnsearch.matching.matches import TupleSet
from cnsearch.matching.table_matches import Places
from cnsearch.ranking.base import RowScores

Units = NDArray[np.int64]

_MOST_COMBINATIONS = 2**16


class Graded(NamedTuple):
    """Scores, each as its position among the distinct ones."""

    grades: Integers
    units: Units
    """Ascending."""

    def by_place(self, places: Places, count: int) -> "Graded":
        """For each of `count` places, the best of the scores that are at it, or else the least."""
        best = np.zeros(count, self.grades.dtype)
        np.maximum.at(best, places, self.grades)
        return Graded(best, self.units)


def graded(score: Callable[..., Units], traits: Sequence[Integers], least: int) -> Graded:
    """An elementwise score, raised to `least`. Few combinations of traits are each scored once.

    >>> grades, units = graded(lambda a, b: a * b, [np.array([1, 5, 2]), np.array([1, 2, 5])], 3)
    >>> grades.tolist(), units.tolist()
    ([0, 1, 1], [3, 10])
    """
    lows = [int(trait.min()) for trait in traits]
    spans = [int(trait.max()) - low + 1 for trait, low in zip(traits, lows, strict=True)]
    if math.prod(spans) > min(len(traits[0]) // 2, _MOST_COMBINATIONS):
        return _ranked(score(*traits), least)
    grades, units = _ranked(score(*np.indices(spans).reshape(len(spans), -1) + np.c_[lows]), least)
    if math.prod(spans) == 1:
        return Graded(np.full(len(traits[0]), grades[0]), units)
    combinations = np.zeros(len(traits[0]), np.uint16)
    for trait, low, span in zip(traits, lows, spans, strict=True):
        if span > 1:  # it wraps around on the way, and is right in the end
            combinations *= np.uint16(span & 0xFFFF)
            np.add(combinations, trait, out=combinations, casting="unsafe")
            combinations -= np.uint16(low & 0xFFFF)
    return Graded(grades.take(combinations), units)


def _ranked(scores: Units, least: int) -> Graded:
    units = np.unique(np.maximum(np.append(scores, least), least))
    return Graded(units.searchsorted(scores).astype(np.min_scalar_type(len(units))), units)


class GradedScores(RowScores):
    """Each word that is in some cell has its grades by place."""

    def __init__(self, words: Mapping[int, Graded], unmatched: int) -> None:
        super().__init__(np.empty(0, np.int64), unmatched)
        # `unmatched` has the least of each word already.
        self._words = {
            w: Graded(each.grades, each.units - each.units[0]) for w, each in words.items()
        }

    def of(self, places: Places) -> Units:
        return self._sum(list(self._words.values()), places)

    def of_set(self, tuple_set: TupleSet) -> Units:
        return self._sum(self._held(tuple_set), tuple_set.places)

    def best(self, tuple_set: TupleSet) -> int:
        if len(held := self._held(tuple_set)) != 1:
            return super().best(tuple_set)
        [(grades, units)] = held
        return self.unmatched + int(units[grades.take(tuple_set.places).max(initial=0)])

    def at(self, place: int) -> int:
        words = self._words.values() if place >= 0 else ()
        return self.unmatched + sum([units.item(grades.item(place)) for grades, units in words])

    def _held(self, tuple_set: TupleSet) -> list[Graded]:
        return [each for word, each in self._words.items() if tuple_set.words >> word & 1]

    def _sum(self, words: Sequence[Graded], places: Places) -> Units:
        if not words:
            return np.full(len(places), self.unmatched)
        (grades, units), *others = words
        total: Units = (units + self.unmatched).take(grades.take(places))
        for grades, units in others:
            total += units.take(grades.take(places))
        return total
