"""Block-Pipelined (book Algorithm 10): a sweep that checks a tighter bound before it joins.

A combination that reaches the head of the queue by its monotone bound lets its successors in, and
goes back with its tight bound. It is joined only if it reaches the head again.

Rows of a run have the same signature (under `spark`, the same count of each word), so one tight
bound serves a whole block of combinations.
"""

from functools import partial
from heapq import heappop

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.evaluators import Evaluator
from cnsearch.algorithms.relational.ranked import Combination
from cnsearch.algorithms.relational.skyline_sweeping import Skyline
from cnsearch.algorithms.relational.top_k import Pipelined, best_bound_first


class BlockPipelined(Pipelined):
    name = "block-pipelined"
    cuts_by_signature = True

    def probe(self, search: Search, evaluator: Evaluator) -> None:
        best_bound_first(search, evaluator, partial(_Blocks, self.batch_size))


class _Blocks(Skyline):
    def pop(self) -> Combination | None:
        _, is_monotone, _, block = self.queue[0]
        if not is_monotone:
            heappop(self.queue)
            return block
        super().pop()
        self.push(self.ranked.tight(block), block, is_monotone=False)
        return None
