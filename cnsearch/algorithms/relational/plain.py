"""The book's plain form: every network is listed, and each probe is one join in one statement."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import cast

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.domains import ListedRows
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.algorithms.evaluator.start import start
from cnsearch.algorithms.relational.evaluators import Evaluator
from cnsearch.algorithms.relational.joining import join, join_members, list_networks
from cnsearch.algorithms.relational.lists import SortedLists
from cnsearch.algorithms.relational.ranked import Combination, Probe, RankedNetwork
from cnsearch.algorithms.top import Top
from cnsearch.runtime.groups import grouped
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Key
from cnsearch.sql.joins import Members
from cnsearch.sql.probes import Groups, probe_statement


class PlainEvaluator(Evaluator):
    def __init__(self, search: Search, joins: Joins, lists: SortedLists) -> None:
        self._search = search
        with search.stats.stage("bounds"):
            self._networks = [
                RankedNetwork(search, start(search, joins, network, search.top, math.inf), lists)
                for network in paced(list_networks(search), search.deadline)
            ]

    def networks_above(self, bound: int | None) -> list[RankedNetwork]:
        every, self._networks = self._networks, []
        return every

    def join(self, probes: Iterable[Probe]) -> None:
        for ranked, parts, top in probes:
            self._search.stats.probes += 1
            if len(parts) == 1:
                self._join_all(ranked, parts[0], top)
                continue
            # Combinations with unlisted rows get statements of their own.
            every = [tuple(cast(range, numbers).start for numbers in part) for part in parts]
            for group in grouped((_unlisted(ranked, each), each) for each in every).values():
                self._join_just(ranked, group, top)

    def _join_all(
        self, ranked: RankedNetwork, numbers: Sequence[Collection[int] | None], top: Top
    ) -> None:
        """Join every combination of some runs of each node."""
        members = [self._members(ranked, position, each) for position, each in enumerate(numbers)]
        join_members(self._search, ranked.network, members, top)

    def _join_just(self, ranked: RankedNetwork, group: Sequence[Combination], top: Top) -> None:
        numbers = [sorted(set(column)) for column in zip(*group, strict=True)]
        if len(group) == math.prod(map(len, numbers)):
            self._join_all(ranked, numbers, top)
            return
        nodes: list[Members | Groups] = [
            {number: _keys(ranked, position, [number]) for number in each}
            if len(each) > 1
            else self._members(ranked, position, each)
            for position, each in enumerate(numbers)
        ]
        statement = probe_statement(self._search.snapshot.dialect, ranked.network, nodes, group)
        join(self._search, ranked.network, statement, top)

    def _members(
        self, ranked: RankedNetwork, position: int, numbers: Collection[int] | None
    ) -> Members:
        node, runs = ranked.network.nodes[position], ranked.lists[position].runs
        if numbers is not None and runs[max(numbers)].place >= 0:
            return Members(_keys(ranked, position, numbers))
        whole = self._search.members(node.table, node.words)
        if numbers is None or len(numbers) == len(runs):
            return whole
        others = [number for number in range(len(runs)) if number not in numbers]
        return Members([*whole.keys, *_keys(ranked, position, others)], negated=True)


def _unlisted(ranked: RankedNetwork, combination: Combination) -> tuple[bool, ...]:
    """For each node, whether its run is that of the rows with no word in a cell."""
    pairs = zip(ranked.lists, combination, strict=True)
    return tuple(each.runs[number].place < 0 for each, number in pairs)


def _keys(ranked: RankedNetwork, position: int, numbers: Iterable[int]) -> list[Key]:
    runs = ranked.lists[position].runs
    return [key for number in numbers for key in cast(ListedRows, runs[number].rows).keys]
