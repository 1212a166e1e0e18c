"""Running tasks best bound first. Those that wait for rows share one statement."""

from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import count
from operator import itemgetter

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.best_trees import offer_best
from cnsearch.algorithms.evaluator.branches import Subtree
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.algorithms.evaluator.start import start
from cnsearch.algorithms.evaluator.task import Priority, Task
from cnsearch.networks.network import Network

Candidate = tuple[int, Subtree | Network]
"""An upper bound on a network's score, and the network: as the enumerator lists it, or plain."""


class Scheduler:
    def __init__(self, search: Search, joins: Joins, budget: float) -> None:
        self._search = search
        self._joins = joins
        self._budget = budget
        self._unstarted: list[Candidate] = []
        """The candidates that are not tasks yet, worst first. Most never become one."""
        self._heap: list[tuple[Priority, int, Task]] = []
        self._numbers = count()
        self._started: set[Network] = set()

    def settle(self, candidates: Iterable[Candidate]) -> None:
        """Offer every tree of these networks that can enter the top k."""
        stats = self._search.stats
        self._unstarted = sorted(candidates, key=itemgetter(0))
        stats.networks += len(self._unstarted)
        stats.networks_pruned += len(self._unstarted)
        while self._has_work():
            self._add(self._advance_until_waiting())
            if self._has_work():
                self._joins.access_paths.send()
        self._started.clear()

    def _advance_until_waiting(self) -> list[Task]:
        """Returns the tasks that wait for the next statement."""
        waiting: list[Task] = []
        wanted = 0.0
        while not self._joins.access_paths.is_enough_to_send(wanted) and self._has_work():
            task = heappop(self._heap)[2]
            self._count(task.network)
            if task.is_joined:
                offer_best(self._search, task)
                continue
            tasks, rows = task.advance()
            wanted += rows
            if rows:
                waiting += tasks
            else:
                self._add(tasks)
        return waiting

    def _count(self, network: Network) -> None:
        if network not in self._started:
            self._started.add(network)
            self._search.stats.networks_evaluated += 1
            self._search.stats.networks_pruned -= 1

    def _add(self, tasks: Iterable[Task]) -> None:
        for task in tasks:
            if task.can_enter(priority := task.priority()):
                heappush(self._heap, (priority, next(self._numbers), task))

    def _has_work(self) -> bool:
        """Whether a task can still reach the top k. If so, the best one is first in the heap."""
        search, heap, unstarted = self._search, self._heap, self._unstarted
        while True:
            search.deadline.check()
            if heap and not heap[0][2].can_enter(heap[0][0]):
                heappop(heap)
            elif not unstarted or (heap and unstarted[-1][0] < -heap[0][0][0]):
                return bool(heap)
            elif not search.top.admits_tie(unstarted[-1][0]):
                unstarted.clear()
            else:
                self._add(
                    [start(search, self._joins, unstarted.pop()[1], search.top, self._budget)]
                )
