"""`auto`: an exact top k in a handful of statements, however many networks there are.

Networks are taken by increasing size, until no larger one could score high enough.

1. `lattice` lists the networks of a size that neither the data nor their scores rule out.
2. Each becomes a `task` with a bound on its rank. The `scheduler` runs them best first, and
   drops a task whose bound cannot enter the top k.
3. `best_trees` lists the trees of a finished task, until they no longer enter the top k.

Where frequent words make very many networks of a size, `bulk` takes the place of all three. Where
they make very many tuple sets, `fullest_rows` first offers the answers that need no join.

Ties are broken by network and key, so the result is the head of the sorted full list.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

from cnsearch.algorithms.auto.bulk.bulk import Bulk
from cnsearch.algorithms.auto.fullest_rows import offer_fullest_rows
from cnsearch.algorithms.auto.joins import Joins
from cnsearch.algorithms.auto.lattice import Lattice
from cnsearch.algorithms.auto.scheduler import Candidate, Scheduler
from cnsearch.algorithms.base import Algorithm, Search, within_limit
from cnsearch.errors import LimitReached

_NETWORKS_AT_ONCE = 5000
"""Bounds the memory for tasks, and leaves answers to return if the time runs out."""

_GRACE_SECONDS = 0.15
"""How long after the time limit the tasks that were left waiting may take."""

_SPECULATIVE_ROWS = 128
"""The budget of a join in the lattice, which no network may turn out to need."""


@dataclass(frozen=True)
class Auto(Algorithm):
    name = "auto"
    makes_cycles = False
    has_cluster_form = True

    budget: int = 400
    """How many rows one join may read before it is known to matter. It never changes an answer."""

    def run(self, search: Search) -> None:
        offer_fullest_rows(search)
        joins = Joins(search)
        lattice = Lattice(search, joins, min(self.budget, _SPECULATIVE_ROWS))
        scheduler = Scheduler(search, joins, math.inf if search.top.k is None else self.budget)
        bulk = Bulk(search, joins)
        for size in range(1, search.space.max_size + 1):
            # A larger network loses a tie, so it has to score strictly higher.
            if size > 1 and not search.top.admits_score(search.scorer.ceiling(size)):
                break
            if bulk.settle(size):
                continue
            for batch in _batches(search, lattice, scheduler, size):
                take_over = partial(bulk.take_over, size)
                if scheduler.settle(batch, take_over, may_wait=not bulk.is_willing):
                    break
        scheduler.settle(())


def _batches(
    search: Search, lattice: Lattice, scheduler: Scheduler, size: int
) -> Iterator[list[Candidate]]:
    """If a limit stops the listing, the tasks that were left waiting still give their answers."""
    try:
        networks = within_limit(lattice.networks(size), search.stats.networks)
        while batch := list[Candidate](islice(networks, _NETWORKS_AT_ONCE)):
            yield batch
    except LimitReached:
        if scheduler.has_waiting:
            search.deadline.allow(_GRACE_SECONDS)
            search.snapshot.resume()
            scheduler.settle(())
        raise
