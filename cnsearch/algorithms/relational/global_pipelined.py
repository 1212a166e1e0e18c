"""Global-Pipelined (book section 2.3.2): the pipelines of all networks, with one top k.

Each step advances the pipeline whose unseen trees could score highest.
"""

from heapq import heappop, heapreplace

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.joining import count_pruned
from cnsearch.algorithms.relational.monotone import NeedsMonotone
from cnsearch.algorithms.relational.ranked import Probing, rank_networks
from cnsearch.algorithms.relational.single_pipelined import NetworkPipeline


class GlobalPipelined(Probing, NeedsMonotone):
    name = "global-pipelined"

    def run(self, search: Search) -> None:
        pipelines = [NetworkPipeline(each) for each in rank_networks(search, self.batch_size)]
        heap = [(-each.ranked.bound, number, each) for number, each in enumerate(pipelines)]
        while heap and search.top.admits_score(-heap[0][0]):
            _, number, pipeline = heap[0]
            pipeline.advance()
            if pipeline.bound is None:
                heappop(heap)
            else:
                heapreplace(heap, (-pipeline.bound, number, pipeline))
        count_pruned(search)
