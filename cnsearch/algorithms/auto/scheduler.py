"""Running tasks best bound first. Those that wait for rows share one statement."""

from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import count
from operator import itemgetter

from cnsearch.algorithms.auto.best_trees import offer_best
from cnsearch.algorithms.auto.branches import Stem
from cnsearch.algorithms.auto.joins import Joins
from cnsearch.algorithms.auto.start import start
from cnsearch.algorithms.auto.task import Priority, Task
from cnsearch.algorithms.base import Search
from cnsearch.networks.network import Network

Candidate = tuple[int, Stem | Network]
"""A score that no tree of a network exceeds, and that network in either form."""

_ROWS_A_STATEMENT = 500
"""Once this many are wanted, the tasks with lower bounds wait to see whether they still matter.

A search that has already read more may want half as many again, which keeps its statements few.
A statement that scans a table may want as many as the scan costs.
"""
_FEW_ROWS = 16


class Scheduler:
    def __init__(self, search: Search, joins: Joins, budget: float) -> None:
        self._search = search
        self._joins = joins
        self._budget = budget
        self._unstarted: list[Candidate] = []
        """Worst first. Most never become a task."""
        self._heap: list[tuple[Priority, int, Task]] = []
        self._numbers = count()
        self._started: set[Network] = set()

    @property
    def has_waiting(self) -> bool:
        return bool(self._heap)

    def settle(
        self,
        candidates: Iterable[Candidate],
        hand_over: Callable[[float], bool] = lambda _: False,
        *,
        may_wait: bool = False,
    ) -> bool:
        """Offer every tree of these networks that can enter the top k.

        Before each statement, `hand_over` is told about how many rows the search will then have
        met. If it has found those trees in another way, it says so, and so does this.

        With `may_wait`, tasks that want too few rows to fill the top k are left to the next call.
        Their trees would spare no later work, and they can share its statement.
        """
        stats, top = self._search.stats, self._search.top
        self._unstarted = sorted(candidates, key=itemgetter(0))
        stats.networks += len(self._unstarted)
        stats.networks_pruned += len(self._unstarted)
        while self._has_work():
            waiting, wanted = self._advance_until_waiting()
            self._add(waiting)
            if may_wait and 0 < wanted < min(_FEW_ROWS, (top.k or 0) - len(top)):
                return False
            if self._has_work():
                if hand_over(len(self._joins.records) + wanted):
                    self._heap.clear()
                    self._joins.links.want_nothing()
                    return True
                self._joins.links.send()
        self._started.clear()
        return False

    def _advance_until_waiting(self) -> tuple[list[Task], float]:
        waiting: list[Task] = []
        wanted, enough = 0.0, max(_ROWS_A_STATEMENT, len(self._joins.records) / 2)
        while wanted < max(enough, self._joins.links.longest_scan) and self._has_work():
            task = heappop(self._heap)[2]
            self._count(task.network)
            if task.is_joined:
                offer_best(self._search, task)
                continue
            tasks, rows = task.advance(self._search.top)
            wanted += rows
            if rows:
                waiting += tasks
            else:
                self._add(tasks)
        return waiting, wanted

    def _count(self, network: Network) -> None:
        if network not in self._started:
            self._started.add(network)
            self._search.stats.networks_evaluated += 1
            self._search.stats.networks_pruned -= 1

    def _add(self, tasks: Iterable[Task]) -> None:
        for task in tasks:
            if task.can_enter(self._search.top, priority := task.priority()):
                heappush(self._heap, (priority, next(self._numbers), task))

    def _has_work(self) -> bool:
        """If so, the best task is at the top of the heap."""
        search, heap, unstarted = self._search, self._heap, self._unstarted
        while True:
            search.deadline.check()
            if heap and not heap[0][2].can_enter(search.top, heap[0][0]):
                heappop(heap)
            elif not unstarted or (heap and unstarted[-1][0] < -heap[0][0][0]):
                return bool(heap)
            elif not search.top.admits_tie(unstarted[-1][0]):
                unstarted.clear()
            else:
                self._add([start(search, self._joins, unstarted.pop()[1], self._budget)])
