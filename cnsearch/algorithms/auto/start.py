"""A network from the lattice as a task, with the joins that the lattice has made already."""

from cnsearch.algorithms.auto.branches import Stem
from cnsearch.algorithms.auto.domains import Domain, Listed
from cnsearch.algorithms.auto.joins import Joins, Pairs
from cnsearch.algorithms.auto.task import Task
from cnsearch.algorithms.base import Search
from cnsearch.networks.network import Network, Node, canonical_order
from cnsearch.schema.model import Step


def start(search: Search, joins: Joins, tree: Stem | Network, budget: float) -> Task:
    """The lattice has dropped the rows with no partner below. This drops those with none above."""
    if isinstance(tree, Network):
        whole: list[Domain] = [joins.whole(node.table, node.words) for node in tree.nodes]
        return Task(joins, tree, search.scorer.weigh(tree), whole, {}, budget)
    nodes: list[Node] = []
    domains: list[Domain] = []
    joined: list[tuple[int, int, Pairs]] = []
    pending: list[tuple[Stem, Listed | None, int, Step | None]] = [(tree, tree.rows, -1, None)]
    for here, (stem, rows, above, step) in enumerate(pending):
        nodes.append(Node(stem.table, stem.words, above, step))
        domains.append(rows or joins.whole(stem.table, stem.words))
        for branch in stem.branches:
            below = branch.stem.rows
            if branch.pairs and rows and (pairs := joins.within(branch.pairs, 1, rows)):
                joined.append((len(pending), here, pairs))
                below = joins.rows(pairs, 0)
            pending.append((branch.stem, below, here, branch.step))
    order = canonical_order([node.words for node in nodes], [node.above for node in nodes])
    network = Network(tuple(nodes)).rearranged(order)
    moved = {old: new for new, (old, _) in enumerate(order)}
    edges = {(moved[below], moved[above]): pairs for below, above, pairs in joined}
    domains = [domains[old] for old in moved]
    return Task(joins, network, search.scorer.weigh(network), domains, edges, budget)
