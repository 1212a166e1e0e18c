"""The ranker of DISCOVER-II (book Eq. 2.1 to 2.3): the TF-IDF of each cell, summed, over the size.

It is a weighted sum as it stands. The bounds keep the division by size, which the book's Eq. 2.20
and 2.21 leave out.
"""

from dataclasses import dataclass

import numpy as np

from cnsearch.matching.matches import Matches
from cnsearch.networks.network import Network
from cnsearch.ranking.base import WEIGHT_UNIT, Ranker, RowScores, Scorer, Weights, row_units
from cnsearch.ranking.frequencies import NAME_WEIGHT, Lines, cells_by_word, named_words
from cnsearch.runtime.checks import check_number
from cnsearch.schema.model import Schema, Table


@dataclass(frozen=True)
class Discover2(Ranker):
    name = "discover2"

    slope: float = 0.2
    """How much a cell's length matters: the book's s."""

    def __post_init__(self) -> None:
        check_number("slope", self.slope, 0, 1)

    def scorer(self, schema: Schema, matches: Matches) -> Scorer:
        return _Discover2Scorer(schema, matches, self.slope)


class _Discover2Scorer(Scorer):
    def __init__(self, schema: Schema, matches: Matches, slope: float) -> None:
        super().__init__(schema, matches)
        self._slope = slope

    def weigh(self, network: Network) -> Weights:
        return Weights(0, (WEIGHT_UNIT // len(network),) * len(network))

    def ceiling(self, size: int) -> int:
        """A mean is at most its best row, and a row with every word is an answer only alone."""
        bests = [
            self.best(tuple_set)
            for table in self.matches.tables
            for words, tuple_set in self.matches.tuple_sets[table].items()
            if size == 1 or words != self.matches.query.all_words
        ]
        return WEIGHT_UNIT * max(bests, default=0)

    def ceiling_of_any_tree(self, size: int) -> int:
        return self.ceiling(1)

    def _score_rows(self, table: Table) -> RowScores:
        lines = Lines(self.matches, table)
        named, for_name = named_words(self.matches, table), row_units(NAME_WEIGHT)
        scores = np.full(lines.count + 1, len(named) * for_name)
        for word, cells in cells_by_word(self.matches, table, lines):
            in_cells = np.zeros_like(scores) if word in named else scores
            np.add.at(in_cells, cells.lines, row_units(cells.weights(self._slope)))
            if word in named:  # a row gets the higher of the two
                scores += np.maximum(in_cells - for_name, 0)
        return lines.row_scores(scores)
