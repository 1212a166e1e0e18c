"""Single-Pipelined (book Algorithm 8): the top k of each network on its own, then of them all.

Every combination of the runs seen so far has been joined. So a tree that is still to come has an
unseen row in some list, and scores at most that row with the best of the others (Eq. 2.21).

Several networks advance in step, so that their probes can share a statement.
"""

from typing import Any

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.evaluators import Evaluator
from cnsearch.algorithms.relational.ranked import Probe, RankedNetwork
from cnsearch.algorithms.relational.top_k import Cursor, Pipelined
from cnsearch.algorithms.top import Top


class SinglePipelined(Pipelined):
    name = "single-pipelined"
    needs_monotone = True
    shares_threshold = False

    def probe(self, search: Search, evaluator: Evaluator) -> None:
        while networks := evaluator.networks_above(None):
            left = [(NetworkPipeline(each), _OwnTop(search.top)) for each in networks]
            while left := [
                (pipeline, own)
                for pipeline, own in left
                if pipeline.bound is not None and own.admits_score(pipeline.bound)
            ]:
                evaluator.join(pipeline.advance(own) for pipeline, own in left)


class _OwnTop(Top):
    """The top k of one network. What it is offered goes to the top k of all networks too."""

    def __init__(self, overall: Top) -> None:
        super().__init__(overall.k)
        self._overall = overall

    def offer(self, *tree: Any, **details: Any) -> None:
        super().offer(*tree, **details)
        self._overall.offer(*tree, **details)


class NetworkPipeline(Cursor):
    """One network's lists, read a run at a time."""

    def __init__(self, ranked: RankedNetwork) -> None:
        self._ranked = ranked
        self._seen = [0] + [1] * (len(ranked.network) - 1)
        """The number of runs read from each list. After the first step it is 1 for each."""
        self._next = 0
        self.bound = ranked.bound

    def advance(self, top: Top) -> Probe:
        """Join the next run of the most promising list with all that is seen of the others."""
        ranked, part = self._ranked, [range(count) for count in self._seen]
        part[self._next] = range(self._seen[self._next], self._seen[self._next] + 1)
        self._seen[self._next] += 1
        bounds = {
            at: ranked.monotone((0,) * at + (count,) + (0,) * (len(part) - at - 1))
            for at, count in enumerate(self._seen)
            if ranked.lists[at].has(count)
        }
        # Among equal bounds the lists take turns, or one could be read to its end in vain.
        self._next = max(bounds, key=lambda at: (bounds[at], -self._seen[at]), default=0)
        self.bound = bounds.get(self._next)
        return ranked.probe([part], top)
