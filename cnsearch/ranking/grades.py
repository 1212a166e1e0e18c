"""The scores of millions of rows, kept as a byte or two a word and added up only on demand."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import Integers
from cnsearch.matching.matches import TupleSet
from cnsearch.matching.table_matches import NO_PLACES, Places, TableMatches
from cnsearch.ranking.base import RowScores

Units = NDArray[np.int64]

_MOST_COMBINATIONS = 2**16


class Graded(NamedTuple):
    """Scores, each as its position among the distinct ones."""

    grades: Integers
    units: Units
    """Ascending."""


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


class _Word:
    """The best grade at each place. It is filled in for rows that have the word alone on demand."""

    def __init__(self, found: TableMatches, word: int, graded: Graded) -> None:
        self.bit = 1 << word
        self.units = graded.units - graded.units[0]  # `RowScores.unmatched` has the least already
        self.by_place = np.zeros(len(found.words), graded.grades.dtype)
        self.is_whole = False
        self._places, self._grades = found.hit_places[word], graded.grades
        is_alone = found.hit_words[word] == self.bit
        self.best_alone: int = self.units.item((graded.grades * is_alone).max())
        if 2 * np.count_nonzero(is_alone) < len(is_alone):
            self.fill()
        else:
            others = np.flatnonzero(~is_alone)
            np.maximum.at(self.by_place, self._places.take(others), self._grades.take(others))

    def fill(self) -> None:
        if not self.is_whole:
            np.maximum.at(self.by_place, self._places, self._grades)
            self.is_whole = True


class GradedScores(RowScores):
    """`words` has the grades of the occurrences of each word that is in some cell."""

    def __init__(self, found: TableMatches, words: Mapping[int, Graded], unmatched: int) -> None:
        super().__init__(np.empty(0, np.int64), unmatched)
        self._found = found
        self._words = {word: _Word(found, word, each) for word, each in words.items()}

    def of(self, places: Places) -> Units:
        if partial := [each for each in self._words.values() if not each.is_whole]:
            in_cells = self._found.in_cells.take(places)
            for each in partial:
                if each.bit in in_cells:
                    each.fill()
        return self._sum(~0, places)

    def of_set(self, tuple_set: TupleSet) -> Units:
        for each in self._alone_in(tuple_set):
            each.fill()
        return self._sum(tuple_set.words, tuple_set.places)

    def best(self, tuple_set: TupleSet) -> int:
        alone = max([each.best_alone for each in self._alone_in(tuple_set)], default=0)
        others = self._sum(tuple_set.words, self._found.listed.get(tuple_set.words, NO_PLACES))
        return int(others.max(initial=self.unmatched + alone))

    def at(self, place: int) -> int:
        score = self.unmatched
        for each in self._words.values() if place >= 0 else ():
            if self._found.in_cells.item(place) == each.bit:
                each.fill()
            score += each.units.item(each.by_place.item(place))
        return score

    def _alone_in(self, tuple_set: TupleSet) -> list[_Word]:
        alone = self._found.alone.items()
        return [self._words[word] for word, words in alone if words == tuple_set.words]

    def _sum(self, words: int, places: Places) -> Units:
        if not (held := [each for each in self._words.values() if each.bit & words]):
            return np.full(len(places), self.unmatched)
        first, *others = held
        total: Units = (first.units + self.unmatched).take(first.by_place.take(places))
        for each in others:
            total += each.units.take(each.by_place.take(places))
        return total
