"""Single-Pipelined (book Algorithm 8): the top k of each network on its own, then of them all.

Every combination of the runs seen so far has been joined. So a tree that is still to come has an
unseen row in some list, and scores at most that row with the best of the others (Eq. 2.21).
"""

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.monotone import NeedsMonotone
from cnsearch.algorithms.relational.ranked import Probing, RankedNetwork, rank_networks
from cnsearch.algorithms.top import Top


class SinglePipelined(Probing, NeedsMonotone):
    name = "single-pipelined"

    def run(self, search: Search) -> None:
        for ranked in rank_networks(search, self.batch_size):
            pipeline, own = NetworkPipeline(ranked), Top(search.top.k)
            while pipeline.bound is not None and own.admits_score(pipeline.bound):
                pipeline.advance(own)


class NetworkPipeline:
    """One network's lists, read a run at a time."""

    def __init__(self, ranked: RankedNetwork) -> None:
        self.ranked = ranked
        self._seen = [0] + [1] * (len(ranked.network) - 1)
        """The number of runs read from each list. After the first step it is 1 for each."""
        self._next = 0
        self.bound: int | None = ranked.bound
        """No tree that is still to come scores higher. None once the lists have ended."""

    def advance(self, own: Top | None = None) -> None:
        """Join the next run of the most promising list with all that is seen of the others."""
        numbers = [range(count) for count in self._seen]
        numbers[self._next] = range(self._seen[self._next], self._seen[self._next] + 1)
        self.ranked.probe_all(numbers, own)
        self._seen[self._next] += 1
        bounds = {
            at: self.ranked.monotone((0,) * at + (count,) + (0,) * (len(numbers) - at - 1))
            for at, count in enumerate(self._seen)
            if count < len(self.ranked.runs[at])
        }
        # Among equal bounds the lists take turns, or one could be read to its end in vain.
        self._next = max(bounds, key=lambda at: (bounds[at], -self._seen[at]), default=0)
        self.bound = bounds.get(self._next)
