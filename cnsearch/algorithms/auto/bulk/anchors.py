"""Few rows, of which a partial tree must still join one if it is to enter the top k.

They are the best rows of each word, down to a level of its own, or those of a leaf for the words
that are lacking. A choice suffices if the tree falls short with any other rows. For a rare word
that is all of its rows, and for frequent words it is the few in which they stand out.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.auto.bulk.sets import NEVER, Floats, Numbers, Sets
from cnsearch.algorithms.auto.bulk.shapes import Stage
from cnsearch.algorithms.auto.bulk.trees import Caps, Trees
from cnsearch.schema.model import Table

_LEVELS = 128
"""The qualities that are told apart."""
_PRICES = 2.0 ** np.arange(4, 22)
"""How many rows it may be worth reading to bring a bound down by 1."""
_RUNGS = 3.0 ** np.arange(1, 13)
"""How many of a word's best rows may be anchors, if it is the only word that has any."""


class Choices(NamedTuple):
    levels: Numbers
    """By choice, later node and word. The first level has no anchors, and the last has all rows."""
    costs: Floats
    caps: Floats
    """Likewise, the best quality among the other rows."""


class Ladder:
    def __init__(self, sets: Callable[[Table], Sets], tables: Iterable[Table]) -> None:
        self._sets = sets
        self._best: dict[object, Caps] = {}
        every = {table: sets(table) for table in tables}
        self.cuts = np.linspace(max(s.by_word.max() for s in every.values()) + 0.01, 0, _LEVELS)
        """An anchor has at least the quality of its level, for some word that it holds."""
        self._caps = np.append(self.cuts[:-1], NEVER)
        self._counts = {table: each.holders(self.cuts) for table, each in every.items()}
        total = np.sum([*self._counts.values()], axis=0)
        self._none = 0 * total
        rungs = (total <= np.append(_RUNGS, np.inf)[:, None, None]).sum(axis=1) - 1
        alone = (rungs[:, None] * np.eye(total.shape[1], dtype=np.intp)).reshape(-1, total.shape[1])
        self._alone = np.unique(alone, axis=0)

    def counts(self, table: Table) -> Floats:
        """By level and word, about how many of its rows are anchors."""
        return self._counts.get(table, self._none)

    def caps(self, stage: Stage) -> Caps:
        """Of all rows."""
        if (caps := self._best.get(stage.outlook)) is None:
            by_node = np.array([self._sets(table).by_word for table, _ in stage.outlook])
            caps = self._best[stage.outlook] = Caps(stage, by_node)
        return caps

    def choices(self, trees: Trees, costs: Floats) -> Choices:
        """For a few trees. `costs` are those of the anchors, by later node, level and word."""
        stage, best = trees.stage, self.caps(trees.stage).by_node
        nodes, words = best.shape
        priced = self._priced(trees, best, costs.sum(axis=0))
        priced = priced[np.diff(priced.sum(axis=1), prepend=-1) != 0]
        every = np.concatenate([self._alone, priced])
        leaves = np.eye(nodes, dtype=np.bool_)[stage.later_leaves]
        own = leaves[..., None] & (trees.holders == 0).any(axis=1)
        lacking = np.concatenate([priced, np.full((1, words), _LEVELS - 1)])[:, None, None] * own
        levels = np.concatenate(
            [every[:, None].repeat(nodes, axis=1), lacking.reshape(-1, nodes, words)]
        )
        totals = costs[np.arange(nodes)[:, None], levels, np.arange(words)].sum(axis=(1, 2))
        return Choices(levels, totals, np.minimum(self._caps.take(levels), best))

    def _priced(self, trees: Trees, best: Floats, costs: Floats) -> Numbers:
        """At each price, the level of each word at which a lower bound stops being worth more."""
        caps = np.maximum(np.minimum(self._caps[:, None], best.max(axis=0)), -1)
        is_held, count = trees.holders > 0, trees.size
        held, holders = is_held.sum(axis=1), trees.holders.sum(axis=1)
        means = trees.means.sum(axis=1) / np.maximum(held, 1)
        shares = held * len(best) / (holders / np.maximum(held, 1) + len(best))
        earned = (caps * (count - held) + np.maximum(caps - means, 0) * shares) / count
        return np.asarray((earned * _PRICES[:, None, None] + costs).argmin(axis=1))
