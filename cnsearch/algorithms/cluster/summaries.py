"""What a level sends to the driver: the best trees, and a few facts that plan the next level."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, cast

from cnsearch.algorithms.cluster.batch_matcher import BatchMatcher, SearchedRow
from cnsearch.algorithms.cluster.batches import Batches, batch_of
from cnsearch.algorithms.cluster.branches import BranchCache, PartialTree, ScoredRow
from cnsearch.algorithms.cluster.relations import step_number
from cnsearch.algorithms.top import Top
from cnsearch.errors import LimitReached
from cnsearch.networks.network import Network, Node, Space
from cnsearch.ranking.base import Ranker
from cnsearch.runtime.groups import grouped
from cnsearch.schema.model import Key, Table


@dataclass(frozen=True)
class ClusterPlan:
    """All that an executor needs to know of a search."""

    matcher: BatchMatcher
    ranker: Ranker
    space: Space
    k: int | None
    top: type[Top]
    only: Network | None = None
    """The one network whose trees are wanted."""


class LevelSummary:
    """What some partitions have found. An executor merges a level's, and the driver all levels'.

    Summaries travel as JSON, since a client should not have to trust a server's pickles.
    """

    def __init__(self, plan: ClusterPlan) -> None:
        self._matcher = matcher = plan.matcher
        self.branches = BranchCache(matcher.schema)
        self.weigh = cache(plan.ranker.scorer(matcher.schema, matcher.matches({})).weigh)
        self.top = plan.top(plan.k)
        """Holds a `ScoredRow` in place of each key, since that identifies a row just as well."""
        self.steps: set[int] = set()
        """The numbers of the steps along which messages were sent."""
        self.sent = 0
        """About how many bytes the messages have."""
        self.networks: set[int] = set()
        """A hash of each network whose branches met in some row."""
        self.best_rows: dict[tuple[int, int], tuple[int, SearchedRow]] = {}
        """For each tuple set, its highest score and a row with that score, which give bounds."""
        self.limit: str | None = None

    def score(self, network: Network, rows: Sequence[ScoredRow]) -> int:
        offset, weights = self.weigh(network)
        return offset - sum(weight * row[0] for weight, row in zip(weights, rows, strict=True))

    def offer(self, network: Network, rows: PartialTree) -> None:
        orders = tuple([row[1] for row in rows])
        try:
            self.top.offer(self.score(network, rows), network, cast(Sequence[Key], rows), orders)
        except LimitReached as limit:
            self.limit = str(limit)

    def trees(self) -> list[tuple[Network, PartialTree]]:
        return [(tree.network, cast(PartialTree, tree.keys)) for tree in self.top.trees()]

    def note_row(self, table: int, words: int, score: int, row: SearchedRow) -> None:
        if (table, words) not in self.best_rows or score > self.best_rows[table, words][0]:
            self.best_rows[table, words] = score, row

    def best_by_table(self) -> Mapping[Table, Sequence[SearchedRow]]:
        tables = self._matcher.tables
        return grouped((tables[number], row) for (number, _), (_, row) in self.best_rows.items())

    def dump(self, *, trees_only: bool = False) -> str:
        trees = [
            [
                (n.words, n.above, n.step and step_number(n.step), row)
                for n, row in zip(network.nodes, rows, strict=True)
            ]
            for network, rows in self.trees()
        ]
        if trees_only:
            return json.dumps([trees, [], 0, [], [], None])
        best = [(*tuple_set, score, row) for tuple_set, (score, row) in self.best_rows.items()]
        return json.dumps(
            [trees, list(self.steps), self.sent, list(self.networks), best, self.limit]
        )

    def absorb(self, dumped: str) -> None:
        trees, steps, sent, networks, best, limit = json.loads(dumped)
        self.steps.update(steps)
        self.sent += sent
        self.networks.update(networks)
        self.limit = self.limit or limit
        for table, words, score, (key, cells, importance) in best:
            self.note_row(table, words, score, SearchedRow(tuple(key), cells, importance))
        for tree in trees:
            nodes, rows = [], []
            for words, above, step, (score, order, table, importance) in tree:
                way = self.branches.steps.get(step)
                nodes.append(Node(self._matcher.tables[table], words, above, way))
                rows.append((score, tuple(map(tuple, order)), table, importance))
            self.offer(Network(tuple(nodes)), tuple(rows))


def key_of(row: ScoredRow) -> Key:
    """The row's key, from its sort order. That works as Spark spells integers as Python does."""
    return tuple(str(part[0]) if part else None for part in row[1])


def merge(plan: ClusterPlan, batches: Batches) -> Iterator[Any]:
    summary = LevelSummary(plan)
    for batch in batches:
        for dumped in batch["summary"].to_pylist():
            summary.absorb(dumped)
    yield batch_of(summary=("string", [summary.dump()]))
