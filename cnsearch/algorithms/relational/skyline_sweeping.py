"""Skyline-Sweeping (book Algorithm 9): combinations in the order of a monotone bound.

A combination enters the queue when the one before it leaves, so the queue's head bounds all that
are still to come. Only combinations that could enter the top k are joined, where a pipeline joins
all that it has seen. The score itself need not be monotone.

A probe takes the best combination of all networks, and with it the next best of its network.
"""

from collections.abc import Iterator
from functools import partial
from heapq import heappop, heappush

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.evaluators import Evaluator
from cnsearch.algorithms.relational.lists import next_step
from cnsearch.algorithms.relational.ranked import Combination, Probe, RankedNetwork
from cnsearch.algorithms.relational.top_k import Cursor, Pipelined, best_bound_first
from cnsearch.algorithms.top import Top


class SkylineSweeping(Pipelined):
    name = "skyline-sweeping"

    def probe(self, search: Search, evaluator: Evaluator) -> None:
        best_bound_first(search, evaluator, partial(Skyline, self.batch_size))


class Skyline(Cursor):
    """The queue of one network."""

    def __init__(self, batch_size: int, ranked: RankedNetwork) -> None:
        self._batch_size = batch_size
        self.ranked = ranked
        self.queue: list[tuple[int, bool, int, Combination]] = []
        """A heap of (negated bound, whether it is monotone, sum of run numbers, combination)."""
        self.push(ranked.bound, (0,) * len(ranked.network))
        self.bound = ranked.bound

    def advance(self, top: Top) -> Probe | None:
        """There is no probe if the head's bound fell, as another network may now lead."""
        parts: list[list[range]] = []
        room = next_step(self.ranked.probed, self._batch_size ** len(self.ranked.network))
        while self.queue and top.admits_score(-self.queue[0][0]):
            if (combination := self.pop()) is not None:
                parts.append([range(number, number + 1) for number in combination])
                room -= self.ranked.size(combination)
            if room <= 0 or len(parts) in (0, self._batch_size):
                break
        self.bound = -self.queue[0][0] if self.queue else None
        return self.ranked.probe(parts, top) if parts else None

    def push(self, bound: int, combination: Combination, *, is_monotone: bool = True) -> None:
        heappush(self.queue, (-bound, is_monotone, sum(combination), combination))

    def pop(self) -> Combination | None:
        """Take the head of the queue. Returns it if it is to be joined now."""
        combination = heappop(self.queue)[-1]
        for following in self._successors(combination):
            self.push(self.ranked.monotone(following), following)
        return combination

    def _successors(self, combination: Combination) -> Iterator[Combination]:
        """Advance no list after the first advanced one, so that each combination is queued once."""
        for at, number in enumerate(combination):
            if self.ranked.lists[at].has(number + 1):
                yield (*combination[:at], number + 1, *combination[at + 1 :])
            if number:
                return
