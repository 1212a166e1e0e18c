"""The default ranker: each word counts once, for how well its row fits it, less a cost per join."""

from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.matches import Matches, TableMatches
from cnsearch.networks.network import Network, each_word
from cnsearch.ranking.base import (
    UNIT,
    WEIGHT_UNIT,
    Ranker,
    RowScores,
    Scorer,
    Weights,
    row_units,
)
from cnsearch.schema.model import Schema, Table

_JOIN_COST = 3 * UNIT // 10
_PRESENCE = 0.3
"""What a word earns for being in a cell at all. The rest is for how much of it the query covers."""
_STEM_ONLY = 0.8
_TABLE_NAME = 0.9
_COLUMN_NAME = 0.7


class Default(Ranker):
    name = "default"

    def scorer(self, schema: Schema, matches: Matches) -> Scorer:
        return _DefaultScorer(schema, matches)


class _DefaultScorer(Scorer):
    def weigh(self, network: Network) -> Weights:
        """Rows that hold the same word share it, so that repeating a word earns nothing."""
        held = [list(each_word(node.words)) for node in network.nodes]
        holders = Counter(word for words in held for word in words)
        shares = (
            sum(WEIGHT_UNIT // holders[word] for word in words) // max(1, len(words))
            for words in held
        )
        return Weights(-_JOIN_COST * (len(network) - 1), tuple(shares))

    def ceiling(self, size: int) -> int:
        return self._best_words * WEIGHT_UNIT - _JOIN_COST * (size - 1)

    @cached_property
    def _best_words(self) -> int:
        best: dict[int, int] = {}
        for table in self.matches.tables:
            for words, tuple_set in self.matches.tuple_sets[table].items():
                for word in each_word(words):
                    share = -(-self.best(tuple_set) // words.bit_count())
                    best[word] = max(best.get(word, 0), share)
        return sum(best.values())

    def _score_rows(self, table: Table) -> RowScores:
        found = self.matches.tables.get(table)
        if found is None:
            return RowScores(np.empty(0, np.int64))
        named = _name_scores(found)
        matched = np.zeros(len(found.rows), np.int64)
        in_cells = _cell_scores(found)
        for word in named.keys() | in_cells.keys():
            matched += row_units(np.maximum(in_cells.get(word, 0.0), named.get(word, 0.0)))
        return RowScores(matched, int(row_units(list(named.values())).sum()))


def _name_scores(found: TableMatches) -> dict[int, float]:
    scores: dict[int, float] = {}
    for naming in found.namings:
        score = (_COLUMN_NAME if naming.column else _TABLE_NAME) * (1 + naming.share) / 2
        for word in each_word(naming.words):
            scores[word] = max(scores.get(word, 0), score)
    return scores


def _cell_scores(found: TableMatches) -> dict[int, NDArray[np.float64]]:
    """For each word, the score of its best cell in every matched row."""
    if not found.hits:
        return {}
    every = [*found.hits.values(), *found.stop_word_hits]
    held = [np.unique(hits.cells) for hits in every]
    cells, which = np.unique(np.concatenate(held), return_inverse=True)
    covered = np.bincount(which, np.repeat([hits.width for hits in every], list(map(len, held))))
    weights = np.array([found.table.weights.get(c.name, 1.0) for c in found.table.searched])
    scores = {}
    for word, hits in found.hits.items():
        coverage = covered[np.searchsorted(cells, hits.cells)] / hits.postings["length"]
        score = _PRESENCE + (1 - _PRESENCE) * np.minimum(coverage, 1)
        score *= np.where(hits.exact, 1, _STEM_ONLY) * weights[hits.postings["column"]]
        scores[word] = np.zeros(len(found.rows))
        np.maximum.at(scores[word], np.searchsorted(found.rows, hits.postings["row"]), score)
    return scores
