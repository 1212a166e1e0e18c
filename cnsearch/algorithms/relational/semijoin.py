"""Semijoins before joins, over the L-lattice (book section 2.3.1, after KRDBMS and KDynamic).

The reduction phase goes up the lattice, and keeps the rows of each vertex that join all its
branches. A vertex is reduced once for all the networks that have it, and not at all if one of its
branches is empty. The join phase then starts from the roots that have rows left.

The book keeps a reduced vertex in a temporary table. Here its keys come back, and go out again as
a parameter.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.relational.joining import (
    batched,
    by_select,
    join_union,
    list_networks,
    streamed,
)
from cnsearch.errors import LimitReached
from cnsearch.networks.lattice import Rooted, SubtreeLattice, Vertex
from cnsearch.runtime.checks import check_whole
from cnsearch.runtime.collector import collector_paused
from cnsearch.schema.model import Key
from cnsearch.sql.batches import MAX_SELECTS
from cnsearch.sql.joins import Members
from cnsearch.sql.semijoins import join_statement, reduction_statement

MAX_KEPT_ROWS = 3_000_000

_NETWORKS_AT_ONCE = 2000
"""Networks go in batches, so that a timeout still leaves the smaller networks' answers."""


@dataclass(frozen=True)
class Semijoin(Algorithm):
    name = "semijoin"

    batch_size: int = 16
    """How many vertices one statement reduces, or how many networks it joins."""

    def __post_init__(self) -> None:
        check_whole("batch_size", self.batch_size, 1, MAX_SELECTS)

    def run(self, search: Search) -> None:
        lattice, reduction = SubtreeLattice(), _Reduction(search, self.batch_size)
        for listed in batched(list_networks(search), _NETWORKS_AT_ONCE):
            with search.stats.stage("reduction"):
                networks = [lattice.add(network) for network in listed]
                reduction.reduce(networks)
            left = [each for each in networks if each.vertices[0] in reduction.rows]
            search.stats.networks_pruned += len(networks) - len(left)
            for batch in batched(left, self.batch_size):
                statement = join_statement(search.snapshot.dialect, batch, reduction.rows)
                join_union(search, [each.network for each in batch], statement)


class _Reduction:
    def __init__(self, search: Search, batch_size: int) -> None:
        self._search = search
        self._batch_size = batch_size
        self._done: set[Vertex] = set()
        self._kept = 0
        self.rows: dict[Vertex, Members] = {}
        """The reduced rows of each vertex that has any."""

    def reduce(self, networks: Sequence[Rooted]) -> None:
        for height in range(max(each.vertices[0].height for each in networks) + 1):
            wanted = dict.fromkeys(
                vertex
                for each in networks
                if not any(map(self._is_empty, each.vertices))
                for vertex in each.vertices
                if vertex.height == height and vertex not in self._done
            )
            if height:
                for batch in batched(wanted, self._batch_size):
                    self._fetch(batch)
            else:
                self.rows |= {leaf: self._search.members(leaf.table, leaf.words) for leaf in wanted}
            self._done.update(wanted)

    def _is_empty(self, vertex: Vertex) -> bool:
        return vertex in self._done and vertex not in self.rows

    def _fetch(self, vertices: Sequence[Vertex]) -> None:
        search = self._search
        with collector_paused():
            dialect = search.snapshot.dialect
            statement = reduction_statement(dialect, vertices, search.members, self.rows)
        found: dict[Vertex, list[Key]] = {}
        with streamed(search, statement) as batches:
            for batch in batches:
                self._kept += len(batch)
                if self._kept > MAX_KEPT_ROWS:
                    raise LimitReached(
                        f"The semijoins have kept more than {MAX_KEPT_ROWS:,} rows. "
                        "Lower the maximum size, use rarer words or use the algorithm auto."
                    )
                for number, rows in by_select(batch).items():
                    width = len(vertices[number].table.identity)
                    found.setdefault(vertices[number], []).extend(row[:width] for row in rows)
        self.rows |= {vertex: Members(keys) for vertex, keys in found.items()}
