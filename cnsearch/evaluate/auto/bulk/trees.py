"""Partial trees of one shape, as arrays, and the most that they can earn under the default ranker.

Before its costs, a tree earns for each word the mean quality of the rows that hold it.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.evaluate.auto.bulk.sets import NEVER, Flags, Floats, Numbers, flags_of
from cnsearch.evaluate.auto.bulk.shapes import Stage


class Trees(NamedTuple):
    """Each array has a column for each tree."""

    stage: Stage
    rows: Numbers
    """In the order in which their nodes were placed."""
    held: Numbers
    sums: Floats
    """For each word, the qualities of the rows that hold it."""
    holders: Floats

    @classmethod
    def empty(cls, stage: Stage, words: int) -> "Trees":
        """The one tree with no rows."""
        zeros = np.zeros((words, 1))
        return cls(stage, np.empty((0, 1), np.intp), np.zeros(1, np.intp), zeros, zeros)

    @property
    def size(self) -> int:
        return len(self.held)

    @property
    def means(self) -> Floats:
        """0 for a word that is not held."""
        return self.sums / np.maximum(self.holders, 1)

    def rows_of(self, position: int) -> Numbers:
        return np.asarray(self.rows[self.stage.placed.index(position)])

    def at(self, columns: Numbers) -> "Trees":
        return Trees._make([self.stage, *[each.take(columns, axis=-1) for each in self[1:]]])

    def where(self, is_kept: Flags) -> "Trees":
        return self if len(columns := is_kept.nonzero()[0]) == self.size else self.at(columns)

    def with_rows(self, stage: Stage, rows: Numbers, words: Numbers, quality: Floats) -> "Trees":
        holds = words & 1 << np.arange(len(self.sums))[:, None] != 0
        rows = np.concatenate([self.rows, rows[None]])
        return Trees(
            stage, rows, self.held | words, self.sums + holds * quality, self.holders + holds
        )

    def most(self, caps: Floats) -> Floats:
        """What each tree can earn, given the best quality of each later node for each word.

        `caps` may have leading axes, and then the result has them too.
        """
        stage, is_held = self.stage, self.holders > 0
        earned = np.where(is_held, self.means, NEVER)
        totals = -np.sort(-caps, axis=-2).cumsum(axis=-2)[..., None]
        for count in range(len(stage.later)):
            lifted = self.sums + totals[..., count, :, :]
            lifted /= self.holders + (count + 1)
            earned = np.maximum(earned, lifted, out=lifted)
        most = earned.sum(axis=-2)
        for at, position in enumerate(stage.later):
            if position in stage.leaves:  # some word is its alone, and earns only what it has
                most -= np.where(is_held, np.inf, earned - caps[..., at, :, None]).min(axis=-2)
        return np.asarray(most)

    def needed(self, mark: float, words: Numbers) -> Floats:
        """For each tree and each of these sets of words, the quality that a last row needs."""
        count = len(self.sums)
        holds, means, share = flags_of(words, count), self.means, 1 / (self.holders + 1)
        without = means.sum(axis=0) + holds @ (self.sums * share - means)
        completes = self.held | words[:, None] == (1 << count) - 1
        return np.asarray(np.where(completes, (mark - without) / (holds @ share), np.inf).T)

    def held_once(self) -> Numbers:
        return np.asarray((1 << np.arange(len(self.sums))) @ (self.holders == 1))
