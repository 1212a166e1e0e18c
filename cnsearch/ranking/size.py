"""The ranker of DISCOVER and DBXplorer: a tree of n rows scores 1/n, whatever its text."""

import numpy as np

from cnsearch.matching.matches import Matches
from cnsearch.networks.network import Network
from cnsearch.ranking.base import UNIT, Ranker, RowScores, Scorer, Weights
from cnsearch.schema.model import Schema, Table


class Size(Ranker):
    name = "size"

    def scorer(self, schema: Schema, matches: Matches) -> Scorer:
        return _SizeScorer(schema, matches)


class _SizeScorer(Scorer):
    def weigh(self, network: Network) -> Weights:
        return Weights(UNIT // len(network), (0,) * len(network))

    def ceiling(self, size: int) -> int:
        return UNIT // size

    def _score_rows(self, table: Table) -> RowScores:
        found = self.matches.tables.get(table)
        return RowScores(np.zeros(found.size if found else 0, np.int64))
