"""A tree of rows as one document, and the estimated statistics of all the trees of its tables.

The exact ones would take the join of whole tables for each network. The estimates take the tables
to be independent, and are exact for a single table.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.matches import Matches
from cnsearch.matching.table_matches import Places
from cnsearch.networks.network import Network
from cnsearch.ranking.frequencies import Floats, Lines, cells_by_word, log_idf, named_words
from cnsearch.schema.model import Table


class TableText:
    """What the rows of one table add to a document.

    The arrays are indexed by line (see `Lines`), and the last line stands for every unmatched row.
    """

    def __init__(self, matches: Matches, table: Table) -> None:
        statistics = matches.statistics[table]
        self.rows = max(1, statistics.rows)
        averages = np.array([column.words / self.rows for column in statistics.columns])
        self.average_length = math.fsum(averages)
        self.lines = Lines(matches, table)
        lines = self.lines.count + 1
        self.counts = np.zeros((lines, len(matches.query.terms)), np.int32, order="F")
        """How often the row has each word. Naming its table or a column counts as once."""
        self.lengths = np.full(lines, self.average_length)
        """The index has the lengths of matched cells only. Others count as their column's mean."""
        is_measured = np.zeros((lines, len(averages)), np.bool_)
        for word, cells in cells_by_word(matches, table, self.lines):
            np.add.at(self.counts[:, word], cells.lines, cells.counts.astype(np.int32))
            new = ~is_measured[cells.lines, cells.columns]
            excess = cells.lengths - averages[cells.columns]
            np.add.at(self.lengths, cells.lines[new], excess[new])
            is_measured[cells.lines, cells.columns] = True
        named = named_words(matches, table)
        self.counts[:, named] = np.maximum(1, self.counts[:, named])
        self.shares: list[float] = (np.count_nonzero(self.counts[:-1], axis=0) / self.rows).tolist()
        """The share of the rows that hold each word."""
        for word in named:
            self.shares[word] = 1.0

    def repeats(self) -> NDArray[np.int64]:
        """For each line, the occurrences of words beyond the first of each."""
        repeats = np.zeros(len(self.counts), np.int64)
        for counts in self.counts.T:
            repeats += np.maximum(counts - 1, 0)
        return repeats

    def counts_at(self, places: Places | int) -> NDArray[np.int32]:
        return np.ascontiguousarray(self.counts[self.lines.at[places]])

    def lengths_at(self, places: Places | int) -> Floats:
        return np.asarray(self.lengths[self.lines.at[places]])


class Collection:
    """The join of a network's whole tables: the book's CN*."""

    def __init__(self, network: Network, texts: Mapping[Table, TableText]) -> None:
        self.texts = [texts[node.table] for node in network.nodes]
        parents = (texts[step.foreign_key.parent].rows for _, _, step in network.edges())
        rows = math.prod(text.rows for text in self.texts) / math.prod(parents)
        self.average_length = math.fsum(text.average_length for text in self.texts)
        self.log_idfs = [
            log_idf(rows, rows * (1 - math.prod(sorted(1 - share for share in shares))))
            for shares in zip(*(text.shares for text in self.texts), strict=True)
        ]
        """The logarithm of Eq. 2.14 for each word, with its floor."""
