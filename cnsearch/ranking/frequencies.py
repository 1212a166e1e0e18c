"""The counts and factors that the TF-IDF rankers share (book section 2.1)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.matches import Matches
from cnsearch.matching.table_matches import EXCLUDED, NO_PLACES
from cnsearch.networks.network import each_word
from cnsearch.ranking.base import RowScores
from cnsearch.schema.model import Table

LEAST_IDF = 0.01
"""ln(N / (df + 1)) is negative for a word in every row. Holding a word would then lower a score,
and no bound would hold. The floor is above 0 so that length and size still order such answers."""

NAME_WEIGHT = LEAST_IDF
"""The TF-IDF of a word that names a table or one of its columns, in each of the table's rows.

The name counts as a cell that has just that word, in a column of such cells. So the factors for
frequency and length are 1, and as every row has the word, its idf is the floor.
"""

Floats = NDArray[np.float64]


class Lines:
    """Gives a table's matched rows consecutive numbers, or *lines*, as places may be far apart."""

    def __init__(self, matches: Matches, table: Table) -> None:
        found = matches.tables.get(table)
        self._matched = found.matched if found else NO_PLACES
        self.count = len(self._matched)
        self.at = np.full(found.size + 1 if found else 1, self.count, np.int32)
        """The line of each place. Unmatched rows, and so place -1, have the line after the last."""
        self.at[self._matched] = np.arange(self.count)

    def row_scores(self, by_line: NDArray[np.int64]) -> RowScores:
        """`by_line` ends with the line of the unmatched rows."""
        return RowScores(by_line.take(self.at[:-1]), int(by_line[-1]))


class WordCells(NamedTuple):
    """The cells of one table that hold one word, sorted by row."""

    lines: NDArray[np.int32]
    columns: NDArray[np.intp]
    counts: NDArray[np.intp]
    lengths: Floats
    average_lengths: Floats
    """For each cell, the mean length of its column's cells that have any word."""
    idf: float
    """Eq. 2.3, with its floor."""

    def weights(self, slope: float) -> Floats:
        """Each cell's term of Eq. 2.2."""
        norms = pivoted(slope, self.lengths / self.average_lengths)
        return np.asarray((1 + np.log1p(np.log(self.counts))) / norms * self.idf)


def cells_by_word(matches: Matches, table: Table, lines: Lines) -> Iterator[tuple[int, WordCells]]:
    """One word at a time, as the cells of all of them may take hundreds of megabytes."""
    found, statistics = matches.tables.get(table), matches.statistics[table]
    if found is None:
        return
    # A column of amounts has no counts, and one word in a cell.
    averages = np.array([max(1, each.words) / max(1, each.cells) for each in statistics.columns])
    for word in each_word(found.held):
        hits = found.hits_by_place(word)
        _, first, counts = np.unique(hits.cells, return_index=True, return_counts=True)
        postings = hits.postings[first]
        at = lines.at[postings.rows]
        columns, lengths = postings.columns.astype(np.intp), postings.lengths.astype(float)
        idf = log_idf(statistics.rows, matches.holders(table, word))
        matches.deadline.check()
        yield word, WordCells(at, columns, counts, lengths, averages[columns], idf)


def named_words(matches: Matches, table: Table) -> list[int]:
    """The numbers of the words that name the table or one of its columns."""
    found = matches.tables.get(table)
    return list(each_word(found.by_name)) if found and found.by_name != EXCLUDED else []


def log_idf(rows: float, holders: float) -> float:
    return max(LEAST_IDF, math.log(rows / (holders + 1)))


def damped(count: float) -> float:
    """Eq. 2.7. It is concave, and never above `count`.

    >>> damped(1), round(damped(2), 3)
    (1.0, 1.527)
    """
    return 1 + math.log1p(math.log(count))


def pivoted(slope: float, ratio: Floats | float) -> Floats | float:
    """How much a length counts against a score, given its ratio to the average."""
    return 1 - slope + slope * ratio
