"""The default form: reduced networks, and probes that share their SQL.

A probe is joined by the evaluator that `auto` uses, a semijoin at a time. So the lookups of several
probes go in one statement, a join that they have in common is made once, and each kind of lookup
has one text, which Postgres also plans once. Like a join with `ORDER BY score LIMIT k`, a probe
lists only the trees that can enter the top k.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import cast

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.best_trees import offer_best
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.algorithms.evaluator.reduced_networks import ReducedNetworks
from cnsearch.algorithms.evaluator.task import JOIN_ROWS, Task
from cnsearch.algorithms.evaluator.together import run_together
from cnsearch.algorithms.relational.evaluators import Evaluator
from cnsearch.algorithms.relational.lists import SortedLists
from cnsearch.algorithms.relational.ranked import Part, Probe, RankedNetwork
from cnsearch.algorithms.top import Top


class ReducedEvaluator(Evaluator):
    def __init__(self, search: Search, joins: Joins, lists: SortedLists, top: Top) -> None:
        """Reduction drops the networks that cannot enter `top`."""
        self._search = search
        self._joins = joins
        self._lists = lists
        self._top = top
        self._reduced = ReducedNetworks(search, joins, top)

    def networks_above(self, bound: int | None) -> list[RankedNetwork]:
        """A larger size waits until the smaller are done, as their answers rule out much of it."""
        reduced, admits = self._reduced, self._top.admits_score
        while True:
            if (best := reduced.bound) is not None and admits(best):
                if bound is not None and best <= bound:
                    return []
                if tasks := reduced.take():
                    return [RankedNetwork(self._search, task, self._lists) for task in tasks]
            elif bound is None and (ceiling := reduced.ceiling) is not None and admits(ceiling):
                reduced.list_next_size()
            else:
                return []

    def join(self, probes: Iterable[Probe]) -> None:
        """No more probes are under way than are done, so at most half of all are made in vain."""
        search, rest, done = self._search, iter(probes), -1
        while done < search.stats.probes:
            done = search.stats.probes
            tasks = self._tasks(islice(rest, max(1, done)))
            for task in run_together(tasks, self._joins.access_paths, search.deadline):
                offer_best(search, task)

    def _tasks(self, probes: Iterable[Probe]) -> Iterator[Task]:
        for ranked, parts, top in probes:
            self._search.stats.probes += 1
            part = parts[0] if len(parts) == 1 else _enclosing(parts)
            rows = [each.rows(runs) for each, runs in zip(ranked.lists, part, strict=True)]
            if task := ranked.task.within(rows, top, JOIN_ROWS if top.k else math.inf):
                yield task


def _enclosing(parts: Sequence[Part]) -> Part:
    """The parts as one, whose semijoins take less than theirs would. It may have more trees."""
    by_node = cast("Iterator[Sequence[range]]", zip(*parts, strict=True))
    return [
        runs[0] if len(set(runs)) == 1 else range(max(each.stop for each in runs))
        for runs in by_node
    ]
