"""Few rows, of which a partial tree must still join one if it is to enter the top k.

They are the best rows of one word, or of every word, or those of a leaf for the words that are
lacking. A choice suffices if the tree falls short with any other rows. For a rare word that is all
of its rows, and for frequent words it is the few in which they stand out.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cnsearch.evaluate.auto.bulk.sets import NEVER, Flags, Floats, Sets
from cnsearch.evaluate.auto.bulk.shapes import Stage
from cnsearch.evaluate.auto.bulk.trees import Trees
from cnsearch.schema.model import Table

_LEVELS = 128
"""The qualities that are told apart."""
_RUNGS = 3.0 ** np.arange(1, 13)
"""How many of a word's best rows may be anchors."""


class Choices(NamedTuple):
    """Each array is by choice, later node and word."""

    cuts: Floats
    """An anchor has at least this quality, for some word that it holds."""
    counts: Floats
    """About how many rows do."""
    caps: Floats
    """The best quality among the other rows."""


class Ladder:
    def __init__(self, sets: Callable[[Table], Sets], tables: Iterable[Table]) -> None:
        self._sets = sets
        self._best: dict[Stage, Floats] = {}
        every = {table: sets(table) for table in tables}
        levels = np.linspace(max(s.by_word.max() for s in every.values()) + 0.01, 0, _LEVELS)
        counts = {
            table: each.counts(levels[:, None].repeat(len(each.words), axis=1)) @ each.holds
            for table, each in every.items()
        }
        is_few = np.sum(list(counts.values()), axis=0) <= np.append(_RUNGS, np.inf)[:, None, None]
        at = is_few.sum(axis=1) - 1
        self._cuts = levels.take(at)
        self._caps = np.where(at == _LEVELS - 1, NEVER, self._cuts)
        self._counts = {table: np.take_along_axis(each, at, 0) for table, each in counts.items()}

    def caps(self, stage: Stage) -> Floats:
        """For each later node and each word, the best quality of any row."""
        if stage not in self._best:
            tables = [stage.shape.nodes[at].table for at in stage.later]
            self._best[stage] = np.array([self._sets(table).by_word for table in tables])
        return self._best[stage]

    def choices(self, trees: Trees) -> Choices:
        stage, words = trees.stage, len(trees.sums)
        tables = [stage.shape.nodes[at].table for at in stage.later]
        kinds = np.zeros((words + 1, len(tables), words), np.bool_)
        kinds[:] = np.vstack([np.eye(words, dtype=np.bool_), np.ones(words, np.bool_)])[:, None]
        leaves = np.equal.outer([at for at in stage.later if at in stage.leaves], stage.later)
        uses: Flags = np.concatenate([kinds, leaves[..., None] & (trees.holders == 0).any(axis=1)])
        counts = np.stack([self._counts.get(table, 0 * self._cuts) for table in tables], axis=1)
        best, uses = self.caps(stage), uses[:, None]
        arrays = (
            np.where(uses, self._cuts[:, None], np.inf),
            uses * counts,
            np.where(uses, np.minimum(self._caps[:, None], best), best),
        )
        return Choices._make([each.reshape(-1, *best.shape) for each in arrays])
