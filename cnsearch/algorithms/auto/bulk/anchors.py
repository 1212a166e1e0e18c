"""Anchors: a few rows, one of which a partial tree must still join to reach the threshold.

They are the best rows of each word, down to a quality level chosen for that word. A choice of
anchors suffices if the tree falls short of the threshold with any other rows. For a rare word the
anchors are all its rows, and for a frequent word the few in which it stands out.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.auto.bulk.sets import NEVER, Floats, Numbers, TupleSetArrays
from cnsearch.algorithms.auto.bulk.shapes import PartialShape
from cnsearch.algorithms.auto.bulk.trees import PartialTrees, QualityBounds
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Table

_LEVELS = 128
"""The range of qualities is cut into this many levels."""


class AnchorChoices(NamedTuple):
    """Alternative sets of anchors. The first axis of each array is the choice."""

    levels: Numbers
    """By choice, later node and word. Level 0 has no anchors, and the last has all rows."""
    costs: Floats
    """The cost of joining each choice's anchors, in fetched rows."""
    bounds: Floats
    """By choice, later node and word: the best quality of a row that is not an anchor."""


class QualityLevels:
    """A histogram of the matched rows by quality, for each table and word."""

    def __init__(self, sets: Callable[[Table], TupleSetArrays], tables: Iterable[Table]) -> None:
        self._sets = sets
        self._best: dict[object, QualityBounds] = {}
        every = {table: sets(table) for table in tables}
        self.cuts = np.linspace(max(s.by_word.max() for s in every.values()) + 0.01, 0, _LEVELS)
        """The quality of each level, falling. An anchor reaches it for one of its words."""
        self._bounds = np.append(self.cuts[:-1], NEVER)
        self._counts = {table: each.holders(self.cuts) for table, each in every.items()}
        self._none = np.zeros_like(next(iter(self._counts.values())))

    def counts(self, table: Table) -> Floats:
        """By level and word, about how many rows of the table are anchors."""
        return self._counts.get(table, self._none)

    def bounds(self, partial: PartialShape) -> QualityBounds:
        """The best qualities among all rows of the later nodes."""
        if (bounds := self._best.get(partial.later_tables)) is None:
            by_node = np.array([self._sets(table).by_word for table, _ in partial.later_tables])
            bounds = self._best[partial.later_tables] = QualityBounds(partial, by_node)
        return bounds

    def choices(self, trees: PartialTrees, costs: Floats) -> AnchorChoices:
        """Choices for a sample of trees. `costs` has the anchors' by later node, level and word.

        Among them are all the rows of each single word, which suffice for a tree that lacks it.
        """
        best = self.bounds(trees.partial).by_node
        nodes, words = best.shape
        whole_words = (_LEVELS - 1) * np.eye(words, dtype=np.intp)
        every = np.concatenate([whole_words, self._priced(trees, best, costs.sum(axis=0))])
        levels = every[:, None].repeat(nodes, axis=1)
        totals = costs[np.arange(nodes)[:, None], levels, np.arange(words)].sum(axis=(1, 2))
        return AnchorChoices(levels, totals, np.minimum(self._bounds.take(levels), best))

    def _priced(self, trees: PartialTrees, best: Floats, costs: Floats) -> Numbers:
        """For each price, the level of each word that minimises cost + price * score bound.

        A price is the number of fetched rows that lowering the bound by 1 is worth.
        """
        bounds = np.maximum(np.minimum(self._bounds[:, None], best.max(axis=0)), -1)
        is_held, count = trees.holders > 0, trees.size
        held, holders = is_held.sum(axis=1), trees.holders.sum(axis=1)
        means = trees.means.sum(axis=1) / np.maximum(held, 1)
        shares = held * len(best) / (holders / np.maximum(held, 1) + len(best))
        earned = (bounds * (count - held) + np.maximum(bounds - means, 0) * shares) / count
        prices = TUNING.large(16) * 2.0 ** np.arange(18)
        levels = (earned * prices[:, None, None] + costs).argmin(axis=1)
        return np.asarray(levels[np.diff(levels.sum(axis=1), prepend=-1) != 0])
