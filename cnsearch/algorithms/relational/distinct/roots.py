"""Distinct roots (book Algorithm 15): an answer for each row that is in range of every word.

The answer is that row, with a shortest path to the nearest holder of each word. Two roots on one
path give two answers over the same rows. Only the first phase of the reduction is needed.

The book lists all roots. Here they come by increasing distance, and the rounds stop once no root
that is further away could enter the top k.
"""

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.distinct.centred import Centred, CentredTrees
from cnsearch.algorithms.relational.distinct.distances import Distances, nearness


class DistinctRoot(Centred):
    name = "distinct-root"

    def run(self, search: Search) -> None:
        trees = CentredTrees(search, self.largest(search.options))
        distances = Distances(search, self.limit(search.options))
        offer = _offer_by_distance if self.reduce else _offer_naively
        offer(search, distances, trees)


def _offer_by_distance(search: Search, distances: Distances, trees: CentredTrees) -> None:
    with search.stats.stage("words to centres"):
        for distance, roots in enumerate(distances.spread()):
            for root in roots:
                trees.offer([nearest[root] for nearest in distances.nearest], [root])
            if not _admits_size(search, distance + 2):  # the next round's paths have that many rows
                break


def _admits_size(search: Search, size: int) -> bool:
    """Whether a tree of `size` rows or more could enter the top k. The smaller tree wins a tie."""
    return search.top.admits((-search.scorer.ceiling_of_any_tree(size), (size,), ()))


def _offer_naively(search: Search, distances: Distances, trees: CentredTrees) -> None:
    """The book's DR-Naive: all pairs, grouped by root to the nearest holder of each word."""
    with search.stats.stage("pairs"):
        pairs = distances.all_pairs()
    for root in distances.centres(pairs):
        trees.offer([min(each[root].values(), key=nearness) for each in pairs], [root])
