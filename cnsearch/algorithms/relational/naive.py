"""The reference: one statement for each candidate network, and every tree of rows is scored."""

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.relational.joining import join_whole, list_networks


class Naive(Algorithm):
    name = "naive"

    def run(self, search: Search) -> None:
        for network in list_networks(search):
            join_whole(search, network)
