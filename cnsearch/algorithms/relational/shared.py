"""DISCOVER's plan (book Algorithm 5): a join that several networks have is made once.

The book keeps each subexpression in a temporary table. Here it is a CTE, so it is shared within
one statement, and networks that begin alike go into the same one.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.relational.joining import (
    batched,
    count_pruned,
    join_union,
    list_networks,
    members_of,
    reduced_networks,
)
from cnsearch.networks.network import Network
from cnsearch.networks.subexpressions import share
from cnsearch.runtime.checks import check_flag, check_number, check_whole
from cnsearch.runtime.collector import collector_paused
from cnsearch.runtime.groups import grouped
from cnsearch.schema.model import Table
from cnsearch.sql.batches import MAX_SELECTS
from cnsearch.sql.joins import Members
from cnsearch.sql.shared import MembersBySet, shared_statement

_SORTED_AT_ONCE = 2000
"""Networks go in batches, so that a timeout still leaves the smaller networks' answers."""

_WithRows = tuple[Network, Sequence[Members]]
"""A network, and the rows that each of its nodes can be."""


@dataclass(frozen=True)
class Shared(Algorithm):
    name = "shared"

    batch_size: int = 32
    """How many networks one statement evaluates."""
    frequency_weight: float = 1.0
    """How much it counts that many networks share a join: the book's a."""
    size_weight: float = 1.0
    """How much it counts that a join has few rows: the book's b."""
    reduce: bool = field(default=True, kw_only=True)
    """Whether semijoins first drop the empty networks. False is the book's plain form."""

    def __post_init__(self) -> None:
        check_whole("batch_size", self.batch_size, 1, MAX_SELECTS)
        check_number("frequency_weight", self.frequency_weight, 0, 100)
        check_number("size_weight", self.size_weight, 0, 100)
        check_flag("reduce", self.reduce)

    def run(self, search: Search) -> None:
        for listed in batched(self._networks(search), _SORTED_AT_ONCE):
            for batch in batched(sorted(listed, key=_beginning), self.batch_size):
                self._join(search, [network for network, _ in batch], _by_tuple_set(search, batch))
        count_pruned(search)

    def _networks(self, search: Search) -> Iterator[_WithRows]:
        if self.reduce:
            tasks = reduced_networks(search)
            return ((task.network, members_of(search, task)) for task in tasks)
        networks = list_networks(search)
        return ((each, [search.members(*node[:2]) for node in each.nodes]) for each in networks)

    def _join(self, search: Search, networks: Sequence[Network], members: MembersBySet) -> None:
        with search.stats.stage("planning"), collector_paused():
            plan = share(networks, partial(self._score, search, members), search.deadline)
            statement = shared_statement(search.snapshot.prepared.shapes, networks, plan, members)
        made = sum(expression.join is not None for expression in plan.expressions)
        search.stats.joins_shared += sum(len(network) - 1 for network in networks) - made
        join_union(search, networks, statement)

    def _score(
        self,
        search: Search,
        members: MembersBySet,
        users: int,
        network: Network,
        nodes: Sequence[int],
    ) -> float:
        rows = math.log(2 + _estimate(search.matches.sizes, members, network, nodes))
        return float(users**self.frequency_weight / rows**self.size_weight)


def _beginning(each: _WithRows) -> list[tuple[str, int, int]]:
    return [
        (n.table.name, n.words, n.step.foreign_key.number if n.step else 0) for n in each[0].nodes
    ]


def _by_tuple_set(search: Search, batch: Iterable[_WithRows]) -> MembersBySet:
    """The networks of a statement share each tuple set, with the rows that any of them needs."""
    needed = grouped(
        ((node.table, node.words), members)
        for network, every in batch
        for node, members in zip(network.nodes, every, strict=True)
    )
    merged = {}
    for tuple_set, every in needed.items():
        lists = {id(members.keys): members.keys for members in every}
        if len(lists) == 1:
            merged[tuple_set] = every[0]
        elif any(members.negated for members in every):
            merged[tuple_set] = search.members(*tuple_set)
        else:
            merged[tuple_set] = Members(list(dict.fromkeys(chain(*lists.values()))))
    return merged


def _estimate(
    sizes: Mapping[Table, int], members: MembersBySet, network: Network, positions: Sequence[int]
) -> float:
    """The rows of a part of the network, if each reference is to a parent chosen at random."""
    rows = 1.0
    for position in positions:
        table, words, above, step = network.nodes[position]
        listed = len(members[table, words].keys)
        rows *= max(1, sizes[table] - listed) if members[table, words].negated else listed
        if step and above in positions:
            rows /= max(1, sizes[step.foreign_key.parent])
    return rows
