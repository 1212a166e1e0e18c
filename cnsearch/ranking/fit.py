"""How well each row of a table fits each word, for the default ranker. A good fit is about 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.matching.inverter import ColumnStatistics
from cnsearch.matching.matches import Matches, TableMatches
from cnsearch.networks.network import each_word
from cnsearch.schema.labels import is_like_a_name, label_columns
from cnsearch.schema.model import Table

Scores = NDArray[np.float64]

_IN_ORDER = 1.1


@dataclass(frozen=True)
class Signals:
    """The strength of each signal. 0 turns it off."""

    coverage: float = 0.6
    """The part of a word's score that depends on how much of its cell the query covers."""
    order: float = 0.35
    """How much each neighbour from the query makes up for the rest of the cell."""
    exactness: float = 0.2
    """The loss for matching only by stem, prefix or synonym."""
    role: float = 0.5
    """The loss for being in the least telling column, against the row's name."""
    independence: float = 0.05
    """The loss for being in a row whose key depends on another row."""
    importance: float = 0.15
    """The gain for being in a row that the whole database refers to."""
    schema_word: float = 1.0
    """The score of a word that names a table. A column's name earns four fifths of it."""
    join: float = 0.25
    """The cost of a join."""
    link: float = 0.4
    """The share of that cost which a link table's joins are spared."""
    hub: float = 0.1
    """The cost of two rows meeting in a third, for each doubling of the rows that refer to it."""


class Fit:
    def __init__(self, matches: Matches, found: TableMatches, signals: Signals) -> None:
        self._matches = matches
        self._found = found
        self._signals = signals
        self.named: dict[int, float] = {}
        """For each word that names the table or a column, the score of any row."""
        for naming in found.namings:
            score = signals.schema_word * (0.8 if naming.column else 1) * (1 + naming.share) / 2
            for word in each_word(naming.words):
                self.named[word] = max(self.named.get(word, 0), score)
        self.in_cells = {word: self._best_by_row(word) for word in found.hits}
        """For each word, the score of its best cell in every matched row."""

    def of(self, word: int) -> Scores:
        in_cells = self.in_cells.get(word, np.zeros(len(self._found.rows)))
        return np.maximum(in_cells, self.named.get(word, 0.0))

    def factors(self, word: int) -> dict[str, Scores]:
        """For each occurrence of the word, the factors of its score."""
        found, signals = self._found, self._signals
        hits = found.hits[word]
        cells, covered = self._covered
        share = covered[np.searchsorted(cells, hits.cells)] / hits.postings["length"]
        coverage = 1 - signals.coverage * (1 - np.minimum(share, 1))
        column = self._column_roles[hits.postings["column"]]
        # Each further word in order closes a part of the gap to a perfect fit, and goes beyond it.
        closed = 1 - (1 - signals.order) ** (self._runs[word] - 1)
        importance = found.importance[np.searchsorted(found.rows, hits.postings["row"])]
        every = self._matches.rows
        return {
            "column": column * self._column_weights[hits.postings["column"]],
            "coverage": coverage,
            "order": 1 + closed * (_IN_ORDER / coverage - 1),
            "form": 1 - signals.exactness * ~hits.exact,
            "importance": 1 + importance * (signals.importance / (8 * math.log2(2 + every))),
        }

    def _best_by_row(self, word: int) -> Scores:
        rows = np.searchsorted(self._found.rows, self._found.hits[word].postings["row"])
        best = np.zeros(len(self._found.rows))
        np.maximum.at(best, rows, math.prod(self.factors(word).values()))
        return best

    @cached_property
    def _covered(self) -> tuple[NDArray[np.int64], NDArray[Any]]:
        """The cells that hold a word of the query, and how many of their words the query has."""
        query = self._matches.query
        every = {query.terms[word]: hits for word, hits in self._found.hits.items()}
        held, widths = [], []
        for term, hits in (every | self._found.stop_word_hits).items():
            cells, first, counts = np.unique(hits.cells, return_index=True, return_counts=True)
            held.append(cells)
            widths.append(hits.widths[first] * np.minimum(counts, query.sequence.count(term)))
        if len(held) == 1:
            return held[0], widths[0]
        cells, which = np.unique(np.concatenate(held), return_inverse=True)
        return cells, np.bincount(which, np.concatenate(widths))

    @cached_property
    def _runs(self) -> dict[int, NDArray[np.int64]]:
        """For each occurrence, how many words of the query stand in their order around it."""
        query, found = self._matches.query, self._found
        hits = {query.terms[word]: each for word, each in found.hits.items()} | found.stop_word_hits
        placed = {at: hits[term] for at, term in enumerate(query.sequence) if term in hits}
        lengths = {at: each.widths.copy() for at, each in placed.items()}
        pairs = {at: placed[at].followed_by(placed[at + 1]) for at in placed if at + 1 in placed}
        for at, (before, after) in pairs.items():
            lengths[at + 1][after] += lengths[at][before]
        for at, (before, after) in reversed(pairs.items()):
            lengths[at][before] = lengths[at + 1][after]
        return {
            word: reduce(np.maximum, (lengths[at] for at in placed if placed[at] is each))
            for word, each in found.hits.items()
        }

    @cached_property
    def _column_roles(self) -> Scores:
        table = self._found.table
        telling = _telling(table, self._matches.statistics[table].columns)
        # A row whose key includes a reference is named only within the row that it refers to.
        is_dependent = any(column not in table.searched for column in table.key)
        standing = 1 - self._signals.independence * is_dependent
        return np.asarray(standing * (1 - self._signals.role * (1 - np.array(telling))))

    @cached_property
    def _column_weights(self) -> Scores:
        table = self._found.table
        return np.array([table.weights.get(column.name, 1.0) for column in table.searched])


def _likely_label(table: Table, statistics: Sequence[ColumnStatistics]) -> list[Column]:
    """The first column of short texts that mostly differ. A scan measures only what is read."""
    for at, column in enumerate(table.searched):
        if column.kind is Kind.TEXT and column not in table.key:
            each = statistics[at]
            if 0 < each.words <= 12 * each.cells and each.distinct / each.cells > 0.5:
                return [column]
    return []


def _telling(table: Table, statistics: Sequence[ColumnStatistics]) -> list[float]:
    """For each column, from 0 to 1: how surely a match in it says that the row is the one meant."""
    labels = label_columns(table) or _likely_label(table, statistics)

    def telling(column: Column) -> float:
        if column in labels:
            return 1
        if table.key == (column,):
            return 0.8 if column.kind is Kind.TEXT else 0.6
        if column.kind is Kind.INTEGER and column not in table.key:
            return 0
        return 0.6 if is_like_a_name(column) or column in table.key else 0.4

    return list(map(telling, table.searched))
