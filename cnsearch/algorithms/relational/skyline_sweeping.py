"""Skyline-Sweeping (book Algorithm 9): combinations in the order of a monotone bound.

A combination enters the queue when the one before it leaves, so the queue's head bounds all that
are still to come. Only combinations that could enter the top k are joined, where a pipeline joins
all that it has seen. The score itself need not be monotone.

A statement takes the best combination of all networks, and with it the next best of its network.
"""

from collections.abc import Iterator
from heapq import heappop, heappush, heapreplace

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.joining import count_pruned
from cnsearch.algorithms.relational.ranked import (
    Combination,
    Probing,
    RankedNetwork,
    next_step,
    rank_networks,
)


class Skyline:
    """The queue of one network."""

    def __init__(self, ranked: RankedNetwork) -> None:
        self.ranked = ranked
        self.queue: list[tuple[int, bool, int, Combination]] = []
        """A heap of (negated bound, whether it is monotone, sum of run numbers, combination)."""
        self.push(ranked.bound, (0,) * len(ranked.network))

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
            if number + 1 < len(self.ranked.runs[at]):
                yield (*combination[:at], number + 1, *combination[at + 1 :])
            if number:
                return


class SkylineSweeping(Probing):
    name = "skyline-sweeping"

    def run(self, search: Search) -> None:
        networks = rank_networks(search, self.batch_size)
        sweep(search, [Skyline(ranked) for ranked in networks], self.batch_size)


def sweep(search: Search, skylines: list[Skyline], batch_size: int) -> None:
    """`skylines` are sorted by their bounds."""
    heap = [(each.queue[0][0], number, each) for number, each in enumerate(skylines)]
    while heap and search.top.admits_score(-heap[0][0]):
        _, number, skyline = heap[0]
        skyline.ranked.probe(_next_batch(search, skyline, batch_size))
        if skyline.queue:
            heapreplace(heap, (skyline.queue[0][0], number, skyline))
        else:
            heappop(heap)
    count_pruned(search)


def _next_batch(search: Search, skyline: Skyline, batch_size: int) -> list[Combination]:
    """The combinations to join next. Empty if the head's bound fell, as another may now lead."""
    batch: list[Combination] = []
    room = next_step(skyline.ranked.probed, batch_size ** len(skyline.ranked.network))
    while skyline.queue and search.top.admits_score(-skyline.queue[0][0]):
        search.deadline.check()
        if (combination := skyline.pop()) is not None:
            batch.append(combination)
            room -= skyline.ranked.size(combination)
        if room <= 0 or len(batch) in (0, batch_size):
            break
    return batch
