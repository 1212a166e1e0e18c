"""The reference: one statement for each candidate network, and every tree of rows is scored."""

from collections.abc import Iterator
from functools import cache
from itertools import accumulate, pairwise

from cnsearch.engines.base import Rows
from cnsearch.evaluate.search import Algorithm, Search, within_limit
from cnsearch.networks.network import Network
from cnsearch.networks.templates import generate
from cnsearch.schema.model import Key
from cnsearch.sql.joins import network_statement


class Naive(Algorithm):
    name = "naive"

    def run(self, search: Search) -> None:
        members = cache(search.matches.members)
        for network in within_limit(generate(search.space, search.session.deadline)):
            search.stats.networks += 1
            sets = [members(node.table, node.words) for node in network.nodes]
            statement = network_statement(search.session.dialect, network, sets)
            offer_rows(search, network, search.session.fetch(statement))


def offer_rows(search: Search, network: Network, rows: Rows) -> None:
    """Score result rows that hold the identity of each node's row, one after another."""
    if not rows:
        return
    keys = list(_keys_by_node(network, rows))
    places = [
        search.matches.places(node.table, column)
        for node, column in zip(network.nodes, keys, strict=True)
    ]
    weights = search.scorer.weigh(network)
    for tree, at in zip(zip(*keys, strict=True), zip(*places, strict=True), strict=True):
        search.session.deadline.check()
        search.top.offer(search.scorer.score(network, weights, at), network, tree)


def _keys_by_node(network: Network, rows: Rows) -> Iterator[list[Key]]:
    widths = (len(node.table.identity) for node in network.nodes)
    for start, end in pairwise(accumulate(widths, initial=0)):
        yield [row[start:end] for row in rows]
