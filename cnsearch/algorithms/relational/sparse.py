"""Sparse (book Algorithm 7): whole networks, highest bound first, until the top k is certain."""

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.joining import count_pruned, join_whole
from cnsearch.algorithms.relational.monotone import NeedsMonotone
from cnsearch.algorithms.relational.ranked import rank_networks


class Sparse(NeedsMonotone):
    name = "sparse"

    def run(self, search: Search) -> None:
        for ranked in rank_networks(search):
            if not search.top.admits_score(ranked.bound):
                break
            join_whole(search, ranked.network)
        count_pruned(search)
