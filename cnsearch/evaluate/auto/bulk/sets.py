"""The tuple sets of one table, as arrays. A row's quality is its score for each of its words."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cnsearch.evaluate.auto.joins import Joins
from cnsearch.evaluate.search import Search
from cnsearch.ranking.base import ROW_UNIT
from cnsearch.schema.model import Table

Numbers: TypeAlias = NDArray[np.intp]
Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

NEVER = -1e9
"""The quality of a word that no row in question holds."""
_COUNTLESS = 1e15


class Sets:
    """Those that have words."""

    def __init__(self, search: Search, joins: Joins, table: Table) -> None:
        own = [words for words in search.matches.tuple_sets[table] if words]
        self.ranked = [joins.whole(table, words).ranked for words in own]
        self.words: Numbers = np.array(own, np.intp)
        self.holds = flags_of(self.words, len(search.matches.query.terms))
        self.units = ROW_UNIT * np.bitwise_count(self.words).astype(np.int64)
        self.best: Floats = np.array([each.best for each in self.ranked]) / self.units
        self.by_word: Floats = np.where(self.holds, self.best[:, None], NEVER).max(0, initial=NEVER)

    def cuts(self, by_word: Floats) -> Floats:
        """For each set, the lowest quality that is given for one of its words."""
        return np.asarray(np.where(self.holds, by_word, np.inf).min(axis=1))

    def counts(self, least: Floats) -> Floats:
        """For lines with a quality for each set, about how many of the set's rows reach it.

        They are countless if some are unmatched, as only the engine can list those.
        """
        counts, is_reached = np.zeros(least.shape), least <= self.best
        for at in np.flatnonzero(is_reached.any(axis=0)).tolist():
            ranked, scores = self.ranked[at], least[:, at] * self.units[at]
            counts[:, at] = 1 + ranked.counts_from(scores)
            if ranked.tuple_set.is_open:
                counts[scores <= ranked.unmatched + 1, at] = _COUNTLESS
        return np.where(is_reached, counts, 0)


def flags_of(words: Numbers, count: int) -> Flags:
    """
    >>> flags_of(np.array([0b110]), 3).tolist()
    [[False, True, True]]
    """
    return np.asarray(words[:, None] & 1 << np.arange(count) != 0)
