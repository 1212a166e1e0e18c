"""Partial trees of one shape, as arrays, and upper bounds on their scores.

Under the default ranker, and before the costs of its nodes, a tree earns for each word the mean
quality of the rows that hold the word.
"""

from functools import cache
from itertools import accumulate
from typing import NamedTuple, cast

import numpy as np

from cnsearch.algorithms.auto.bulk.sets import NEVER, Flags, Floats, Numbers
from cnsearch.algorithms.auto.bulk.shapes import PartialShape


class QualityBounds:
    """The best quality of each later node for each word. Leading axes, if any, are choices."""

    def __init__(self, partial: PartialShape, by_node: Floats) -> None:
        self.by_node = by_node
        ordered = np.sort(by_node, axis=-2)[..., None]
        best = ordered[..., -1, :, :]
        self.totals = [*accumulate(ordered[..., -1 - at, :, :] for at in range(len(partial.later)))]
        """For each word, the sum of the bounds of the best node, of the best two, and so on."""
        self.losses = [best - by_node[..., at, :, None] for at in partial.later_leaves]
        """For each later leaf, what a word loses if only that leaf holds it."""


class PartialTrees(NamedTuple):
    """The last axis of each array is the trees. Two arrays hold all, so selecting is quick."""

    partial: PartialShape
    numbers: Numbers
    """Line 0 has the words held. Each placed node then has two lines, in the order of placing: its
    row, and the words that only that row holds.
    """
    totals: Floats
    """`sums` and `holders`, stacked."""

    @classmethod
    def empty(cls, partial: PartialShape, words: int) -> "PartialTrees":
        """The one tree with no rows."""
        return cls(partial, np.zeros((1, 1), np.intp), np.zeros((2, words, 1)))

    @property
    def size(self) -> int:
        return int(self.numbers.shape[1])

    @property
    def held(self) -> Numbers:
        return cast(Numbers, self.numbers[0])

    @property
    def sums(self) -> Floats:
        """For each word, the sum of the qualities of the rows that hold it."""
        return cast(Floats, self.totals[0])

    @property
    def holders(self) -> Floats:
        """For each word, the number of rows that hold it."""
        return cast(Floats, self.totals[1])

    @property
    def means(self) -> Floats:
        """For each word, the mean quality of its rows, or 0 if no row holds it."""
        return self.sums / np.maximum(self.holders, 1)

    def rows_of(self, position: int) -> Numbers:
        return cast(Numbers, self.numbers[1 + 2 * self.partial.placed.index(position)])

    def own_words(self, position: int) -> Numbers:
        return cast(Numbers, self.numbers[2 + 2 * self.partial.placed.index(position)])

    def at(self, columns: Numbers) -> "PartialTrees":
        return PartialTrees(
            self.partial, self.numbers.take(columns, -1), self.totals.take(columns, -1)
        )

    def where(self, is_kept: Flags) -> "PartialTrees":
        return self if len(columns := is_kept.nonzero()[0]) == self.size else self.at(columns)

    def with_rows(
        self, position: int, which: Numbers, rows: Numbers, words: Numbers, quality: Floats
    ) -> "PartialTrees":
        """The trees at `which`, each with one more row."""
        numbers = np.empty((len(self.numbers) + 2, len(which)), np.intp)
        self.numbers.take(which, -1, numbers[:-2], "clip")
        numbers[-2], numbers[-1] = rows, words & ~numbers[0]
        numbers[2:-2:2] &= ~words
        numbers[0] |= words
        totals = self.totals.take(which, -1)
        holds = words & _bits(len(self.sums)) != 0
        totals[0] += holds * quality
        totals[1] += holds
        return PartialTrees(self.partial.with_node(position), numbers, totals)

    def sample(self, count: int) -> "PartialTrees":
        return self if self.size <= count else self.at(np.arange(0, self.size, self.size // count))

    def most(self, bounds: QualityBounds) -> Floats:
        """An upper bound on what each tree can earn. It keeps the leading axes of `bounds`."""
        sums, holders = self.totals
        barred = np.minimum(holders, 1) * -NEVER
        earned = sums / np.maximum(holders, 1) + (barred + NEVER)
        for count, totals in enumerate(bounds.totals, 1):
            lifted = sums + totals
            lifted /= holders + count
            earned = np.maximum(earned, lifted, out=lifted)
        most: Floats = np.add.reduce(earned, -2)
        for losses in bounds.losses:  # each leaf has a word that is still lacking, and has it alone
            most -= np.minimum.reduce(losses + barred, -2)
        return most


@cache
def _bits(words: int) -> Numbers:
    return 1 << np.arange(words)[:, None]
