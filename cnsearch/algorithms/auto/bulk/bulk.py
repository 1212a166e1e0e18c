"""Settling one size by the shapes of its tables, whatever words their rows turn out to hold."""

from math import inf, prod

from cnsearch.algorithms.auto.bulk.growth import Growth
from cnsearch.algorithms.auto.bulk.rows import TooMany
from cnsearch.algorithms.auto.bulk.shapes import Stage, stages_of
from cnsearch.algorithms.auto.joins import Joins
from cnsearch.algorithms.base import Search
from cnsearch.algorithms.top import Top
from cnsearch.ranking.default import DefaultScorer

_MANY_MATCHES = 20_000
_WAYS_A_SHAPE = 1000
"""Tasks are quicker until a shape has so many ways to give each of its nodes a tuple set."""
_ROWS_FOR_TASKS = 3000
"""Or until they have met so many rows, as each row is an object to them."""
_MOST_READ = 1_000_000
_MOST_READ_WITH_TIES = 20_000
"""A word that names a table or a column ties all its rows. Only tasks can cut that short by key."""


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
        self.is_willing = self._is_able
        """To take over from tasks."""

    def settle(self, size: int) -> bool:
        """Offer every tree of that size that can enter the top k, if that pays and succeeds."""
        if not (self._is_able and self._pays(size)):
            return self._growth is not None and self.take_over(size, inf)
        self._is_able = self._grow(size, _MOST_READ)
        return self._is_able

    def take_over(self, size: int, rows: float) -> bool:
        """The same for a size whose tasks are about to have met so many rows."""
        if rows <= _ROWS_FOR_TASKS or not (self.is_willing and self._stages(size)):
            return False
        has_ties = any(found.named for found in self._search.matches.tables.values())
        return self._grow(size, _MOST_READ_WITH_TIES if has_ties else _MOST_READ)

    def _pays(self, size: int) -> bool:
        sets = self._search.space.tuple_sets
        if max(map(len, sets.values())) ** size < _WAYS_A_SHAPE:
            return False
        shapes = [stage.shape for stage in self._stages(size)]
        ways = sum([prod([len(sets[node.table]) for node in shape.nodes]) for shape in shapes])
        return bool(shapes) and ways >= _WAYS_A_SHAPE * len(shapes)

    def _stages(self, size: int) -> list[Stage]:
        return stages_of(self._search.schema, size) if size > 1 else []

    def _grow(self, size: int, most_read: int) -> bool:
        self._growth = self._growth or Growth(self._search, self._joins)
        try:
            self._growth.run(self._stages(size), most_read)
        except TooMany:
            self.is_willing, self._growth = False, None
        return self._growth is not None
