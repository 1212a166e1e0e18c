"""What soft-deleted rows cost an answer under the default ranker.

It is no part of the weighted sum, because it takes the rows' values. `search/live_first.py` keeps
the top k exact all the same.
"""

from collections.abc import Mapping, Sequence

from cnsearch.engines.catalogue import Column
from cnsearch.networks.network import Network
from cnsearch.ranking.base import Scorer
from cnsearch.ranking.default import DefaultScorer
from cnsearch.schema.soft_deletes import is_soft_deleted, soft_delete_column


def deletion_cost(
    scorer: Scorer | None, network: Network, cells: Sequence[Mapping[Column, str | None]]
) -> float:
    """`cells` has each node's row. A query that names or tests the column wants deleted rows."""
    if not isinstance(scorer, DefaultScorer):
        return 0.0
    for node, texts in zip(network.nodes, cells, strict=True):
        if is_soft_deleted(node.table, texts):
            found, column = scorer.matches.tables.get(node.table), soft_delete_column(node.table)
            named = [naming.column for naming in found.namings] if found else []
            if column not in (*named, *scorer.matches.query.tested_columns(node.table.name)):
                return scorer.signals.deletion * network.words.bit_count()
    return 0.0
