"""Semijoins before joins, over the L-lattice (book section 2.3.1, after KRDBMS and KDynamic).

The reduction phase goes up the lattice of the networks' subtrees, and keeps the rows of each that
join all its branches. A subtree is reduced once for all the networks that have it, and not at all
if one of its branches is empty. The phase then goes down each network that is left, so that the
join phase reads only rows that are in some tree.

The book keeps a reduced subtree in a temporary table. Here its keys come back, and go out again as
a parameter.
"""

from dataclasses import dataclass

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.relational.joining import (
    batched,
    count_pruned,
    join_union,
    members_of,
    reduced_networks,
)
from cnsearch.runtime.checks import check_whole
from cnsearch.sql.batches import MAX_SELECTS
from cnsearch.sql.network_joins import union_statement

_SEMIJOIN_ROWS = 100_000
"""A semijoin that would fetch more rows than this is left to the join phase."""


@dataclass(frozen=True)
class Semijoin(Algorithm):
    name = "semijoin"

    batch_size: int = 16
    """How many networks one statement joins."""

    def __post_init__(self) -> None:
        check_whole("batch_size", self.batch_size, 1, MAX_SELECTS)

    def run(self, search: Search) -> None:
        for tasks in batched(reduced_networks(search, _SEMIJOIN_ROWS), self.batch_size):
            networks = [task.network for task in tasks]
            members = [members_of(search, task) for task in tasks]
            statement = union_statement(search.snapshot.prepared.shapes, networks, members)
            join_union(search, networks, statement)
        count_pruned(search)
