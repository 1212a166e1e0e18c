"""Running tasks best bound first. Those that wait for rows share one statement."""

from collections.abc import Iterable
from functools import cache
from heapq import heappop, heappush
from itertools import count

from cnsearch.evaluate.auto.best_trees import offer_best
from cnsearch.evaluate.auto.domains import Ranked, Rest
from cnsearch.evaluate.auto.task import Domain, Task
from cnsearch.evaluate.records import Records
from cnsearch.evaluate.search import Search
from cnsearch.evaluate.top import Rank
from cnsearch.networks.network import Network
from cnsearch.schema.model import Table

_ROWS_A_STATEMENT = 4000
"""Once this many are wanted, the tasks with lower bounds wait to see whether they still matter."""


class Scheduler:
    def __init__(self, search: Search, records: Records, budget: float) -> None:
        self._search = search
        self._records = records
        self._budget = budget
        self._heap: list[tuple[Rank, int, Task]] = []
        self._numbers = count()
        self._whole = cache(self._whole_set)

    def settle(self, networks: Iterable[Network]) -> None:
        """Offer every tree of these networks that can enter the top k."""
        search, stats = self._search, self._search.stats
        listed, started = 0, set[Network]()
        for network in networks:
            listed += 1
            sets: list[Domain] = [self._whole(node.table, node.words) for node in network.nodes]
            self._add([Task(network, search.scorer.weigh(network), sets, self._budget)])
        stats.networks += listed
        try:
            while self._has_work():
                self._add(self._advance_until_waiting(started))
                if self._has_work():
                    self._records.send()
        finally:
            self._heap.clear()
            stats.networks_evaluated += len(started)
            stats.networks_pruned += listed - len(started)

    def _advance_until_waiting(self, started: set[Network]) -> list[Task]:
        waiting: list[Task] = []
        wanted = 0.0
        while wanted < _ROWS_A_STATEMENT and self._has_work():
            self._search.session.deadline.check()
            task = heappop(self._heap)[2]
            started.add(task.network)
            if task.is_joined:
                offer_best(self._search, task)
                continue
            tasks, rows = task.advance(self._records, self._search.top.k)
            wanted += rows
            if rows:
                waiting += tasks
            else:
                self._add(tasks)
        return waiting

    def _add(self, tasks: Iterable[Task]) -> None:
        for task in tasks:
            if self._search.top.admits(bound := task.bound()):
                heappush(self._heap, (bound, next(self._numbers), task))

    def _has_work(self) -> bool:
        while self._heap and not self._search.top.admits(self._heap[0][0]):
            heappop(self._heap)
        return bool(self._heap)

    def _whole_set(self, table: Table, words: int) -> Rest:
        tuple_set = self._search.matches.tuple_sets[table][words]
        return Rest(Ranked(self._search, self._records, tuple_set))
