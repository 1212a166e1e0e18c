"""A network whose tuple sets are sorted lists, as the top-k algorithms of section 2.3.2 see it.

The book takes one row of a list at a time. Here a list is cut into runs that grow from 8 rows to
the batch size, so that a long list takes few statements and a short search reads few rows. With a
batch size of 1 a run is a row. The rows with no word in a cell, which nothing lists, are one last
run; a free tuple set has only that.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.relational.joining import join, list_networks
from cnsearch.algorithms.top import Top
from cnsearch.engines.base import Ability, Statement
from cnsearch.matching.table_matches import Places
from cnsearch.networks.network import Network
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.checks import check_whole
from cnsearch.runtime.groups import grouped
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Key
from cnsearch.sql.joins import Members, network_statement
from cnsearch.sql.probes import Groups, probe_statement

Combination = tuple[int, ...]
"""The number of a run for each node."""

_FIRST_STEP, _GROWTH = 8, 3
_UNLISTED: Places = np.array([-1], np.intp)


@dataclass(frozen=True)
class Probing(Algorithm):
    """An algorithm that joins a few rows of the lists at a time."""

    needs = Ability.PROBE

    batch_size: int = 1024
    """The most rows that a list advances by at once. 1 is the book's algorithm."""

    def __post_init__(self) -> None:
        check_whole("batch_size", self.batch_size, 1, 1_000_000)


def next_step(done: int, batch_size: int) -> int:
    return min(batch_size, max(_FIRST_STEP, _GROWTH * done))


def rank_networks(
    search: Search, batch_size: int = 1, *, by_signature: bool = False
) -> "list[RankedNetwork]":
    """Every network, the one with the highest bound first."""
    with search.stats.stage("bounds"):
        listed = paced(list_networks(search), search.deadline)
        networks = [RankedNetwork(search, n, batch_size, by_signature) for n in listed]
        return sorted(networks, key=lambda network: -network.bound)


class RankedNetwork:
    def __init__(
        self, search: Search, network: Network, batch_size: int, by_signature: bool
    ) -> None:
        """With `by_signature`, runs are cut so that all the rows of a run have one signature."""
        self._search = search
        self._batch_size = batch_size
        self._by_signature = by_signature
        self._sets = [search.matches.tuple_sets[n.table][n.words] for n in network.nodes]
        self._bounds = search.scorer.bounds(network)
        self.network = network
        self.bound = self._bounds.monotone([self._best_place(at) for at in range(len(network))])
        """No tree of the network scores higher (Eq. 2.20)."""
        self.probed = 0
        """The number of combinations of rows that have been joined."""

    @cached_property
    def runs(self) -> list[list[Places]]:
        """The runs of each node's list, best first."""
        return [self._cut(position) for position in range(len(self.network))]

    def monotone(self, combination: Combination) -> int:
        """No tree scores higher in these runs, or in any later ones."""
        return self._bounds.monotone(self._first_places(combination))

    def tight(self, combination: Combination) -> int:
        """No tree scores higher in these runs, if they were cut by signature."""
        return self._bounds.tight(self._first_places(combination))

    def size(self, combination: Combination) -> int:
        return math.prod(len(runs[at]) for runs, at in zip(self.runs, combination, strict=True))

    def probe_all(self, numbers: Sequence[Collection[int]], own: Top | None = None) -> None:
        """Join every combination of some runs of each node."""
        members = [self._members(position, each) for position, each in enumerate(numbers)]
        pairs = zip(self.runs, numbers, strict=True)
        size = math.prod(sum(len(runs[number]) for number in each) for runs, each in pairs)
        self._send(
            network_statement(self._search.snapshot.dialect, self.network, members), size, own
        )

    def probe(self, combinations: Iterable[Combination]) -> None:
        """Join just these combinations. Those with unlisted rows get statements of their own."""
        unlisted = ((tuple(at < 0 for at in self._first_places(c)), c) for c in combinations)
        for group in grouped(unlisted).values():
            numbers = [sorted(set(column)) for column in zip(*group, strict=True)]
            if len(group) == math.prod(map(len, numbers)):
                self.probe_all(numbers)
                continue
            nodes = [self._grouped(position, each) for position, each in enumerate(numbers)]
            statement = probe_statement(self._search.snapshot.dialect, self.network, nodes, group)
            self._send(statement, sum(map(self.size, group)))

    def _send(self, statement: Statement, combinations: int, own: Top | None = None) -> None:
        self._search.stats.networks_evaluated += not self.probed
        self._search.stats.combinations += combinations
        self.probed += combinations
        join(self._search, self.network, statement, own)

    def _best_place(self, position: int) -> int:
        places = self._sets[position].places
        return (
            int(places[self._bounds.priorities(position, places).argmax()]) if len(places) else -1
        )

    def _first_places(self, combination: Combination) -> list[int]:
        return [runs[at].item(0) for runs, at in zip(self.runs, combination, strict=True)]

    def _cut(self, position: int) -> list[Places]:
        places, ends = self._sets[position].places, [0]
        if len(places):
            signatures = self._bounds.signatures(position, places)
            order = np.lexsort([*signatures.T, -self._bounds.priorities(position, places)])
            places, signatures = places[order], signatures[order]
            while ends[-1] < len(places):
                ends.append(min(len(places), ends[-1] + next_step(ends[-1], self._batch_size)))
            if self._by_signature:
                changes = np.flatnonzero((signatures[1:] != signatures[:-1]).any(axis=1)) + 1
                ends = sorted({*ends, *changes.tolist()})
        runs = [places[start:end] for start, end in pairwise(ends)]
        return [*runs, _UNLISTED] if self._sets[position].is_open else runs

    def _grouped(self, position: int, numbers: Sequence[int]) -> Members | Groups:
        if len(numbers) == 1:
            return self._members(position, numbers)
        return {number: self._keys(position, [self.runs[position][number]]) for number in numbers}

    def _members(self, position: int, numbers: Collection[int]) -> Members:
        runs, tuple_set = self.runs[position], self._sets[position]
        if len(numbers) < len(runs) and not (tuple_set.is_open and len(runs) - 1 in numbers):
            return Members(self._keys(position, [runs[number] for number in numbers]))
        whole = self._search.members(tuple_set.table, tuple_set.words)
        if others := [run for number, run in enumerate(runs) if number not in numbers]:
            return Members([*whole.keys, *self._keys(position, others)], negated=True)
        return whole

    def _keys(self, position: int, runs: Sequence[Places]) -> list[Key]:
        found = self._search.matches.tables[self._sets[position].table]
        return found.keys(np.sort(np.concatenate(runs)))
