"""Partial trees of one shape, as arrays, and the most that they can earn under the default ranker.

Before its costs, a tree earns for each word the mean quality of the rows that hold it.
"""

from functools import cache
from itertools import accumulate
from typing import NamedTuple, cast

import numpy as np

from cnsearch.algorithms.auto.bulk.sets import NEVER, Flags, Floats, Numbers, flags_of
from cnsearch.algorithms.auto.bulk.shapes import Stage


class Caps:
    """The best quality of each later node for each word. It may have leading axes, for choices."""

    def __init__(self, stage: Stage, by_node: Floats) -> None:
        self.by_node = by_node
        ordered = np.sort(by_node, axis=-2)[..., None]
        best = ordered[..., -1, :, :]
        self.totals = [*accumulate(ordered[..., -1 - at, :, :] for at in range(len(stage.later)))]
        """Of the best node, the best two, and so on."""
        self.losses = [best - by_node[..., at, :, None] for at in stage.later_leaves]
        """For each leaf, what a word loses by being its alone."""


class Trees(NamedTuple):
    """Each array ends in an axis of trees. They are few, as each takes a call to select from."""

    stage: Stage
    numbers: Numbers
    """The words that are held. Then two lines for each node, in the order in which they were
    placed: its row, and the words that no other row has."""
    totals: Floats
    """`sums` and `holders`."""

    @classmethod
    def empty(cls, stage: Stage, words: int) -> "Trees":
        """The one tree with no rows."""
        return cls(stage, np.zeros((1, 1), np.intp), np.zeros((2, words, 1)))

    @property
    def size(self) -> int:
        return int(self.numbers.shape[1])

    @property
    def held(self) -> Numbers:
        return cast(Numbers, self.numbers[0])

    @property
    def sums(self) -> Floats:
        """For each word, the qualities of the rows that hold it."""
        return cast(Floats, self.totals[0])

    @property
    def holders(self) -> Floats:
        return cast(Floats, self.totals[1])

    @property
    def means(self) -> Floats:
        """0 for a word that is not held."""
        return self.sums / np.maximum(self.holders, 1)

    def rows_of(self, position: int) -> Numbers:
        return cast(Numbers, self.numbers[1 + 2 * self.stage.placed.index(position)])

    def own_words(self, position: int) -> Numbers:
        return cast(Numbers, self.numbers[2 + 2 * self.stage.placed.index(position)])

    def at(self, columns: Numbers) -> "Trees":
        return Trees(self.stage, self.numbers.take(columns, -1), self.totals.take(columns, -1))

    def where(self, is_kept: Flags) -> "Trees":
        return self if len(columns := is_kept.nonzero()[0]) == self.size else self.at(columns)

    def with_rows(
        self, position: int, which: Numbers, rows: Numbers, words: Numbers, quality: Floats
    ) -> "Trees":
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
        return Trees(self.stage.with_node(position), numbers, totals)

    def sample(self, count: int) -> "Trees":
        return self if self.size <= count else self.at(np.arange(0, self.size, self.size // count))

    def most(self, caps: Caps) -> Floats:
        """What each tree can earn. If `caps` has leading axes, the result has them too."""
        sums, holders = self.totals
        barred = np.minimum(holders, 1) * -NEVER
        earned = sums / np.maximum(holders, 1) + (barred + NEVER)
        for count, totals in enumerate(caps.totals, 1):
            lifted = sums + totals
            lifted /= holders + count
            earned = np.maximum(earned, lifted, out=lifted)
        most: Floats = np.add.reduce(earned, -2)
        for losses in caps.losses:  # each leaf has a word that is still lacking, and has it alone
            most -= np.minimum.reduce(losses + barred, -2)
        return most

    def needed(self, mark: float, words: Numbers) -> Floats:
        """For each tree and each of these sets of words, the quality that a last row needs."""
        count = len(self.sums)
        holds, means, share = flags_of(words, count), self.means, 1 / (self.holders + 1)
        without = means.sum(axis=0) + holds @ (self.sums * share - means)
        completes = self.held | words[:, None] == (1 << count) - 1
        return np.asarray(np.where(completes, (mark - without) / (holds @ share), np.inf).T)


@cache
def _bits(words: int) -> Numbers:
    return 1 << np.arange(words)[:, None]
