"""The reference: one statement for each candidate network, and every tree of rows is scored."""

from cnsearch.evaluate.joining import join_whole, list_networks
from cnsearch.evaluate.search import Algorithm, Search


class Naive(Algorithm):
    name = "naive"

    def run(self, search: Search) -> None:
        for network in list_networks(search):
            join_whole(search, network)
