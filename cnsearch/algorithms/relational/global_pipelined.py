"""Global-Pipelined (book section 2.3.2): the pipelines of all networks, with one top k.

Each step advances the pipeline whose unseen trees could score highest.
"""

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.evaluators import Evaluator
from cnsearch.algorithms.relational.single_pipelined import NetworkPipeline
from cnsearch.algorithms.relational.top_k import Pipelined, best_bound_first


class GlobalPipelined(Pipelined):
    name = "global-pipelined"
    needs_monotone = True

    def probe(self, search: Search, evaluator: Evaluator) -> None:
        best_bound_first(search, evaluator, NetworkPipeline)
