"""Settling one size by the shapes of its tables, whatever words their rows turn out to hold."""

from itertools import starmap
from math import prod

from cnsearch.evaluate.auto.bulk.growth import Growth
from cnsearch.evaluate.auto.bulk.rows import TooMany
from cnsearch.evaluate.auto.bulk.shapes import Stage, shapes_of
from cnsearch.evaluate.auto.joins import Joins
from cnsearch.evaluate.search import Search
from cnsearch.evaluate.top import Top
from cnsearch.networks.network import Network
from cnsearch.ranking.base import UNIT
from cnsearch.ranking.default import DefaultScorer, referred

_MANY_MATCHES = 20_000
_WAYS_A_SHAPE = 1000
"""Tasks are quicker until a shape has so many ways to give each of its nodes a tuple set."""


class Bulk:
    def __init__(self, search: Search, joins: Joins) -> None:
        self._search = search
        self._joins = joins
        self._growth: Growth | None = None
        self._is_able = (
            sum([found.count for found in search.matches.tables.values()]) >= _MANY_MATCHES
            and isinstance(search.scorer, DefaultScorer)
            and type(search.top) is Top
            and search.top.k is not None
            and not search.space.partial
        )

    def pays(self, size: int) -> bool:
        if not self._is_able or size == 1:
            return False
        sets = self._search.space.tuple_sets
        if max(map(len, sets.values())) ** size < _WAYS_A_SHAPE:
            return False
        shapes = shapes_of(self._search.schema, size)
        ways = sum([prod([len(sets[node.table]) for node in shape.nodes]) for shape in shapes])
        return bool(shapes) and ways >= _WAYS_A_SHAPE * len(shapes)

    def settle(self, size: int) -> bool:
        """Offer every tree of that size that can enter the top k, or some and return False."""
        self._growth = self._growth or Growth(self._search, self._joins)
        shapes = shapes_of(self._search.schema, size)
        try:
            self._growth.run([Stage(shape, self._cost(shape)) for shape in shapes])
        except TooMany:
            self._is_able, self._growth = False, None
        return self._is_able

    def _cost(self, shape: Network) -> float:
        return sum(starmap(self._search.scorer.node_cost, referred(shape))) / UNIT
