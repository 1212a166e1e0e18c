"""Semijoin reduction, as a stage that any SQL algorithm can stand on.

It gives an algorithm only the networks that may have trees, each with its lists trimmed to the rows
that can join, and it does the work for a network only when the algorithm is about to need it.

1. The `enumerator` drops empty networks in bulk, a size at a time. Once there are k answers, it
   also drops those whose joining rows score too low.
2. A network that is left makes every semijoin that is within a budget. Long lists of frequent words
   stay whole, since reading them is what a top-k algorithm is there to avoid.
"""

from collections import Counter
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count, islice

from cnsearch.algorithms.base import Search, within_limit
from cnsearch.algorithms.evaluator.branches import Subtree
from cnsearch.algorithms.evaluator.domains import ListedRows
from cnsearch.algorithms.evaluator.enumerator import SPECULATIVE_ROWS, NetworkEnumerator
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.algorithms.evaluator.start import start
from cnsearch.algorithms.evaluator.task import Task
from cnsearch.algorithms.evaluator.together import run_together
from cnsearch.algorithms.top import Top
from cnsearch.networks import templates
from cnsearch.networks.limit import refuse_counted
from cnsearch.runtime.tuning import TUNING

TRIMMING_ROWS = 5000
"""The most rows that one semijoin usually fetches to trim a list."""

_COUNTED_WORD_SETS, _COUNTED_TEMPLATES = 32, 200
"""The networks are counted only up to this many sets of words and templates. More take too long."""


class ReducedNetworks:
    def __init__(self, search: Search, joins: Joins, top: Top, budget: int = TRIMMING_ROWS) -> None:
        """Only `top` decides what scores too low. `budget` is the most rows for one semijoin."""
        self._search = search
        self._joins = joins
        self._top = top
        self._budget = TUNING.large(budget)
        self._size = 0
        """The size of the largest networks that have been listed."""
        self._listed: list[tuple[int, int, Subtree]] = []
        """The networks that are listed and not yet trimmed, as a heap by negated bound."""
        self._numbers = count()
        with search.stats.stage("networks"):
            self._counts = _count_by_size(search)
        """How many candidate networks each size has, if they are few enough to count."""
        search.stats.networks += self._counts.total() if self._counts else 0
        # If networks are too many to count, each branch is part of a great many. A larger lookup
        # then pays, as finding one branch empty drops all of those.
        speculative = min(budget, TRIMMING_ROWS) if self._counts is None else SPECULATIVE_ROWS
        self._enumerator = NetworkEnumerator(search, joins, top, speculative)

    def __iter__(self) -> Iterator[Task]:
        """Every network that is left, smallest first."""
        while self._listed or self.list_next_size():
            yield from self.take()

    @property
    def bound(self) -> int | None:
        """No listed network that is still to be taken scores higher. None if there is none."""
        return -self._listed[0][0] if self._listed else None

    @property
    def ceiling(self) -> int | None:
        """No network that is still to be listed scores higher. None if there is none."""
        is_last = self._size == self._search.space.max_size
        return None if is_last else self._search.scorer.ceiling(self._size + 1)

    def list_next_size(self) -> bool:
        """Returns False if there is no larger size."""
        stats, before = self._search.stats, len(self._listed)
        if self._size == self._search.space.max_size:
            return False
        self._size += 1
        with stats.stage("reduction"):
            for bound, tree in within_limit(self._enumerator.networks(self._size), before):
                heappush(self._listed, (-bound, next(self._numbers), tree))
        listed = len(self._listed) - before
        if self._counts is None:
            stats.networks += listed
        else:
            stats.networks_dropped += self._counts[self._size] - listed
        return True

    def take(self) -> list[Task]:
        """Trim the listed network with the best bound, and any others that can share its statement.

        Returns a task for each of them that is left, with a trimmed list as each node's domain.
        """
        search, before = self._search, len(self._listed)
        with search.stats.stage("reduction"):
            left = list(run_together(self._next(), self._joins.access_paths, search.deadline))
        search.stats.networks_dropped += before - len(self._listed) - len(left)
        search.stats.rows_trimmed += sum(map(self._trimmed_rows, left))
        return left

    def _next(self) -> Iterator[Task]:
        paths = self._joins.access_paths
        sends = paths.sends
        while self._listed and self._top.admits_tie(-self._listed[0][0]):
            tree = heappop(self._listed)[2]
            yield start(self._search, self._joins, tree, self._top, self._budget, may_split=False)
            if paths.sends > sends or not paths.is_waiting:
                return

    def _trimmed_rows(self, task: Task) -> int:
        """The rows that the semijoins have taken off the network's lists of matched rows."""
        sets = (self._search.matches.tuple_sets[n.table][n.words] for n in task.network.nodes)
        return sum(
            tuple_set.count - domain.size
            for tuple_set, domain in zip(sets, task.domains, strict=True)
            if isinstance(domain, ListedRows) and not tuple_set.is_open
        )


def _count_by_size(search: Search) -> Counter[int] | None:
    space, by_size = search.space, Counter[int]()
    if max(map(len, space.tuple_sets.values())) > _COUNTED_WORD_SETS:
        return None
    counted = list(islice(templates.count(space, search.deadline), _COUNTED_TEMPLATES + 1))
    if len(counted) > _COUNTED_TEMPLATES:
        return None
    refuse_counted(counted)
    for size, networks in counted:
        by_size[size] += networks
    return by_size
