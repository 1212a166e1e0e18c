"""`auto`: an exact top k in a handful of statements, however many networks there are.

Networks are taken by increasing size, until no larger one could score high enough.

1. `lattice` lists the networks of a size that the data does not rule out.
2. Each becomes a `task` with a bound on its rank. Tasks run best first, and those that wait for
   rows share one statement. A task whose bound cannot enter the top k is dropped.
3. `best_trees` lists the trees of a finished task, until they no longer enter the top k.

Ties are broken by network and key, so the result is the head of the sorted full list.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from heapq import heappop, heappush
from itertools import count, islice

from cnsearch.evaluate.auto.best_trees import offer_best
from cnsearch.evaluate.auto.domains import Ranked, Rest
from cnsearch.evaluate.auto.lattice import Lattice
from cnsearch.evaluate.auto.task import Task
from cnsearch.evaluate.records import Records
from cnsearch.evaluate.search import Algorithm, Search, within_limit
from cnsearch.evaluate.top import Rank
from cnsearch.networks.network import Network
from cnsearch.schema.model import Table

_BUDGETS_A_STATEMENT = 4
_NETWORKS_AT_ONCE = 5000
"""Bounds the memory for tasks, and leaves answers to return if the time runs out."""


@dataclass(frozen=True)
class Auto(Algorithm):
    name = "auto"

    budget: int = 1000
    """How many rows one join may read before it is known to matter. It never changes an answer."""

    def run(self, search: Search) -> None:
        records = Records(search)
        lattice = Lattice(search, records, self.budget)
        budget = math.inf if search.top.k is None else self.budget

        @cache
        def whole(table: Table, words: int) -> Rest:
            return Rest(Ranked(search, records, search.matches.tuple_sets[table][words]))

        def task(network: Network) -> Task:
            search.stats.networks += 1
            sets = [whole(node.table, node.words) for node in network.nodes]
            return Task(network, search.scorer.weigh(network), list(sets), budget)

        for size in range(1, search.space.max_size + 1):
            # A larger network loses a tie, so it has to score strictly higher.
            if not search.top.admits_score(search.scorer.ceiling(size)):
                break
            networks = within_limit(lattice.networks(size), search.stats.networks)
            while batch := list(islice(networks, _NETWORKS_AT_ONCE)):
                self._settle(search, records, map(task, batch))

    def _settle(self, search: Search, records: Records, tasks: Iterable[Task]) -> None:
        agenda = _Agenda(search)
        agenda.add(tasks)
        while True:
            waiting: list[Task] = []
            wanted = 0.0
            while wanted < _BUDGETS_A_STATEMENT * self.budget and (task := agenda.pop()):
                search.session.deadline.check()
                if task.is_joined:
                    offer_best(search, task)
                    continue
                tasks, rows = task.advance(records, search.top.k)
                wanted += rows
                if rows:
                    waiting += tasks
                else:
                    agenda.add(tasks)
            agenda.add(waiting)
            if not agenda.has_work():
                return
            records.send()


class _Agenda:
    """The tasks that could still add to the top k, best bound first."""

    def __init__(self, search: Search) -> None:
        self._top = search.top
        self._heap: list[tuple[Rank, int, Task]] = []
        self._numbers = count()

    def add(self, tasks: Iterable[Task]) -> None:
        for task in tasks:
            if self._top.admits(bound := task.bound()):
                heappush(self._heap, (bound, next(self._numbers), task))

    def has_work(self) -> bool:
        return bool(self._heap) and self._top.admits(self._heap[0][0])

    def pop(self) -> Task | None:
        return heappop(self._heap)[2] if self.has_work() else None
