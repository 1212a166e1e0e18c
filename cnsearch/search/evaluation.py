"""The second stage: from tuple sets to the best trees of keys."""

from collections.abc import Sequence

from cnsearch.algorithms.base import Evaluation, Search
from cnsearch.algorithms.stats import Stats
from cnsearch.matching.matches import Matches
from cnsearch.search.request import Request
from cnsearch.source.snapshot import Snapshot


def evaluate(
    snapshot: Snapshot, request: Request, alternatives: Sequence[Matches], stats: Stats
) -> Evaluation:
    """That of the first alternative that has trees or meets a limit, or else of the last."""
    algorithm, options = request.algorithm, request.options
    if snapshot.is_in_cluster:
        from cnsearch.algorithms.cluster.algorithm import InCluster

        algorithm = InCluster(algorithm)
    matches, *others = alternatives
    search = Search(snapshot, matches, options, request.ranker, algorithm.new_top(options.k), stats)
    if matches.missing and options.match == "all":
        evaluation = Evaluation(matches, search.top)
    else:
        evaluation = algorithm.evaluate(search)
    if len(evaluation.top) or evaluation.limit or not others:
        return evaluation
    return evaluate(snapshot, request, others, stats)
