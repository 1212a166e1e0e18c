"""DISCOVER's plan (book Algorithm 5): a join that several networks have is made once.

The book keeps each subexpression in a temporary table. Here it is a CTE, so it is shared within
one statement, and networks that begin alike go into the same one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.relational.joining import batched, join_union, list_networks
from cnsearch.networks.network import Network
from cnsearch.networks.subexpressions import share
from cnsearch.runtime.checks import check_number, check_whole
from cnsearch.runtime.collector import collector_paused
from cnsearch.sql.batches import MAX_SELECTS
from cnsearch.sql.shared import shared_statement

_SORTED_AT_ONCE = 2000
"""Networks go in batches, so that a timeout still leaves the smaller networks' answers."""


@dataclass(frozen=True)
class Shared(Algorithm):
    name = "shared"

    batch_size: int = 32
    """How many networks one statement evaluates."""
    frequency_weight: float = 1.0
    """How much it counts that many networks share a join: the book's a."""
    size_weight: float = 1.0
    """How much it counts that a join has few rows: the book's b."""

    def __post_init__(self) -> None:
        check_whole("batch_size", self.batch_size, 1, MAX_SELECTS)
        check_number("frequency_weight", self.frequency_weight, 0, 100)
        check_number("size_weight", self.size_weight, 0, 100)

    def run(self, search: Search) -> None:
        snapshot = search.snapshot
        for listed in batched(list_networks(search), _SORTED_AT_ONCE):
            for networks in batched(sorted(listed, key=_beginning), self.batch_size):
                with search.stats.stage("planning"), collector_paused():
                    plan = share(networks, partial(self._score, search), snapshot.deadline)
                    statement = shared_statement(snapshot.dialect, networks, plan, search.members)
                join_union(search, networks, statement)

    def _score(self, search: Search, users: int, network: Network, nodes: Sequence[int]) -> float:
        rows = math.log(2 + _estimate(search, network, nodes))
        return float(users**self.frequency_weight / rows**self.size_weight)


def _beginning(network: Network) -> list[tuple[str, int, int]]:
    return [
        (n.table.name, n.words, n.step.foreign_key.number if n.step else 0) for n in network.nodes
    ]


def _estimate(search: Search, network: Network, positions: Sequence[int]) -> float:
    """The rows of a part of the network, if each reference is to a parent chosen at random."""
    statistics, rows = search.matches.statistics, 1.0
    for position in positions:
        table, words, above, step = network.nodes[position]
        members = search.members(table, words)
        listed = len(members.keys)
        rows *= max(1, statistics[table].rows - listed) if members.negated else listed
        if step and above in positions:
            rows /= max(1, statistics[step.foreign_key.parent].rows)
    return rows
