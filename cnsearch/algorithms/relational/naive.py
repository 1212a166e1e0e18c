"""The reference: one statement for each candidate network, and every tree of rows is scored."""

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.relational.joining import join_members, list_networks


class Naive(Algorithm):
    name = "naive"

    def run(self, search: Search) -> None:
        for network in list_networks(search):
            search.stats.networks_evaluated += 1
            search.stats.probes += 1
            members = [search.members(node.table, node.words) for node in network.nodes]
            join_members(search, network, members, search.top)
