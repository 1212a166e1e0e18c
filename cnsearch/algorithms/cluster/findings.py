"""What comes back from a level: the best trees, and a few facts that plan the next level."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, cast

from cnsearch.algorithms.cluster.batches import Batches, batch_of
from cnsearch.algorithms.cluster.branches import Branches, Partial, Row
from cnsearch.algorithms.cluster.reader import Read, Reader
from cnsearch.algorithms.cluster.relations import step_number
from cnsearch.algorithms.top import Top
from cnsearch.errors import LimitReached
from cnsearch.networks.network import Network, Node, Space
from cnsearch.ranking.base import Ranker
from cnsearch.schema.model import Key, Table


@dataclass(frozen=True)
class Plan:
    """All that an executor needs to know of a search."""

    reader: Reader
    ranker: Ranker
    space: Space
    k: int | None
    top: type[Top]
    only: Network | None = None
    """The one network whose trees are wanted."""


class Findings:
    """They add up: an executor merges those of all partitions, and the driver those of all levels.

    They travel as JSON, since a client should not have to trust a server with its pickles.
    """

    def __init__(self, plan: Plan) -> None:
        self._reader = reader = plan.reader
        self.branches = Branches(reader.schema)
        self.weigh = cache(plan.ranker.scorer(reader.schema, reader.matches({})).weigh)
        self.top = plan.top(plan.k)
        """In place of keys it is given whole `Row`s, which tell rows apart as well."""
        self.steps: set[int] = set()
        """Those by which a row can get a message."""
        self.sent = 0
        """About how many bytes the messages have."""
        self.networks: set[int] = set()
        """A hash of each network whose branches met in some row."""
        self.best_rows: dict[tuple[int, int], tuple[int, Read]] = {}
        """For each tuple set, its highest score and a row that has it. Bounds follow from them."""
        self.limit: str | None = None

    def score(self, network: Network, rows: Sequence[Row]) -> int:
        offset, weights = self.weigh(network)
        return offset - sum(weight * row[0] for weight, row in zip(weights, rows, strict=True))

    def offer(self, network: Network, rows: Partial) -> None:
        orders = tuple([row[1] for row in rows])
        try:
            self.top.offer(self.score(network, rows), network, cast(Sequence[Key], rows), orders)
        except LimitReached as limit:
            self.limit = str(limit)

    def trees(self) -> list[tuple[Network, Partial]]:
        return [(tree.network, cast(Partial, tree.keys)) for tree in self.top.trees()]

    def note_row(self, table: int, words: int, score: int, row: Read) -> None:
        if (table, words) not in self.best_rows or score > self.best_rows[table, words][0]:
            self.best_rows[table, words] = score, row

    def best_by_table(self) -> Mapping[Table, Sequence[Read]]:
        rows: dict[Table, list[Read]] = {}
        for (number, _), (_, row) in self.best_rows.items():
            rows.setdefault(self._reader.tables[number], []).append(row)
        return rows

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
            self.note_row(table, words, score, Read(tuple(key), cells, importance))
        for tree in trees:
            nodes, rows = [], []
            for words, above, step, (score, order, table, importance) in tree:
                way = self.branches.steps.get(step)
                nodes.append(Node(self._reader.tables[table], words, above, way))
                rows.append((score, tuple(map(tuple, order)), table, importance))
            self.offer(Network(tuple(nodes)), tuple(rows))


def key_of(row: Row) -> Key:
    """Spark spells an integer as Python does, so the order has all of the key."""
    return tuple(str(part[0]) if part else None for part in row[1])


def merge(plan: Plan, batches: Batches) -> Iterator[Any]:
    findings = Findings(plan)
    for batch in batches:
        for dumped in batch["findings"].to_pylist():
            findings.absorb(dumped)
    yield batch_of(findings=("string", [findings.dump()]))
