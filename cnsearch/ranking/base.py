"""What a ranker gives the algorithms.

A tree of rows scores `offset + Σ weight × row score`. The offset and the weights depend only on
its network, and a row's score only on the row. So the best trees can be found without listing the
others. A ranker whose formula is no such sum gives an upper bound of that form, and overrides
`Scorer.score`.

Scores are integers until they are shown. Sums are then exact in any order, so that a tie is a tie
on every engine and in every algorithm.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cnsearch.matching.matches import Matches
from cnsearch.matching.table_matches import Places
from cnsearch.matching.tuple_sets import TupleSet
from cnsearch.networks.network import Network, Space
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Schema, Step, Table

ROW_UNIT = 2**28
WEIGHT_UNIT = 720_720
"""The weight 1. Every number up to 16 divides it, so that shares of a weight are exact."""
UNIT = ROW_UNIT * WEIGHT_UNIT
"""A tree's score of 1."""

Units = NDArray[np.int64]


class RowScores:
    """The scores of one table's rows, in `ROW_UNIT`s."""

    def __init__(self, by_place: Units, unmatched: int = 0) -> None:
        self._by_place = by_place
        self.unmatched = unmatched
        """The score of every row with no term in a cell. No row's is lower."""

    def of(self, places: Places) -> Units:
        return self._by_place.take(places)

    def contenders(self, tuple_set: TupleSet, count: int) -> tuple[Places, Units]:
        """The places, ascending, and scores of some rows that include the set's best `count`."""
        return tuple_set.places, self.of(tuple_set.places)

    def contenders_from(self, tuple_set: TupleSet, score: int) -> tuple[Places, Units]:
        """Like `contenders`, but the rows include all that score at least `score`."""
        return tuple_set.places, self.of(tuple_set.places)

    def sample(self, tuple_set: TupleSet) -> Units:
        """The scores of a sample of the set's matched rows."""
        return self.of(tuple_set.places)

    def best(self, tuple_set: TupleSet) -> int:
        """An upper bound on the score of any row in the set."""
        return int(self.of(tuple_set.places).max()) if tuple_set.count else self.unmatched

    def at(self, place: int) -> int:
        return self.unmatched if place < 0 else self._by_place.item(place)


class Weights(NamedTuple):
    offset: int
    """The part of the score that no row changes, in `UNIT`s."""
    nodes: tuple[int, ...]
    """The weight of each node's row, in `WEIGHT_UNIT`s. None is negative."""


def row_units(scores: ArrayLike) -> Units:
    return np.asarray(np.rint(np.multiply(scores, ROW_UNIT)), np.int64)


class Scorer(ABC):
    """A ranker at work on one query."""

    def __init__(self, schema: Schema, matches: Matches) -> None:
        self.schema = schema
        self.matches = matches
        self._rows: dict[Table, RowScores] = {}
        self._best: dict[TupleSet, int] = {}

    def rows(self, table: Table) -> RowScores:
        if table not in self._rows:
            self._rows[table] = self._score_rows(table)
        return self._rows[table]

    def best(self, tuple_set: TupleSet) -> int:
        """No row in the tuple set scores higher."""
        if tuple_set not in self._best:
            self.matches.deadline.check()
            self._best[tuple_set] = self.rows(tuple_set.table).best(tuple_set)
        return self._best[tuple_set]

    def score(self, network: Network, weights: Weights, places: Sequence[int]) -> int:
        """The score of the tree whose rows have these places (-1 for an unmatched row)."""
        return weights.offset + sum(
            weight * self.rows(node.table).at(place)
            for node, weight, place in zip(network.nodes, weights.nodes, places, strict=True)
        )

    def bounds(self, network: Network) -> "Bounds":
        return Bounds(self, network)

    def outline(self, words: tuple[int, ...]) -> Weights:
        """A bound for all networks whose nodes have these words, before their tables are chosen.

        The `node_cost` of each node comes off it. Together they let a network be judged in parts.
        """
        return Weights(self.ceiling(len(words)), (0,) * len(words))

    def node_cost(self, table: Table, referring: tuple[Step, ...]) -> int:
        """The cost of a node of `table`, given the steps to the nodes that refer to it."""
        return 0

    def ceiling_of_any_tree(self, size: int) -> int:
        """Like `ceiling`, but the trees need not be minimal."""
        return self.ceiling(size)

    @abstractmethod
    def weigh(self, network: Network) -> Weights: ...

    @abstractmethod
    def ceiling(self, size: int) -> int:
        """No tree of `size` rows or more scores above this."""

    @abstractmethod
    def _score_rows(self, table: Table) -> RowScores: ...


class Bounds:
    """What the top-k algorithms know of a network's trees before they join any rows.

    A tree is given as the place of each node's row. These are the bounds of the weighted sum.
    """

    is_weighted_sum: ClassVar[bool] = True
    """False in a subclass that has priorities and bounds of its own."""

    def __init__(self, scorer: Scorer, network: Network) -> None:
        self._scorer = scorer
        self._network = network
        self.weights = scorer.weigh(network)

    def priorities(self, position: int, places: Places) -> NDArray[Any]:
        """A sort key for each matched row of a node. `monotone` never falls when a key rises."""
        return self._scorer.rows(self._network.nodes[position].table).of(places)

    def monotone(self, places: Sequence[int]) -> int:
        """No tree scores higher if each of its rows has at most these rows' priority."""
        return Scorer.score(self._scorer, self._network, self.weights, places)

    def signatures(self, position: int, places: Places) -> NDArray[Any]:
        """A vector for each row. Equal vectors mean equal priorities and equal `tight` bounds."""
        return self.priorities(position, places)[:, None]

    def tight(self, places: Sequence[int]) -> int:
        """No tree scores higher if its rows have these rows' signatures."""
        return self.monotone(places)


class Ranker(ABC):
    """A scoring function with its settings."""

    name: ClassVar[str]
    is_monotone: ClassVar[bool] = True
    """Whether the weighted sum is the score itself, so a better row always makes a better tree."""

    def fitted(self, space: Space, deadline: Deadline) -> "Ranker":
        """This ranker, with any setting that depends on the query's networks filled in."""
        return self

    @abstractmethod
    def scorer(self, schema: Schema, matches: Matches) -> Scorer: ...
