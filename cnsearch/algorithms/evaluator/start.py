"""Turning a candidate network into a task."""

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.branches import Subtree
from cnsearch.algorithms.evaluator.domains import Domain
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.algorithms.evaluator.task import Task
from cnsearch.algorithms.top import Top
from cnsearch.networks.network import Network, Node, canonical_order
from cnsearch.schema.model import Step


def start(
    search: Search,
    joins: Joins,
    tree: Subtree | Network,
    top: Top,
    budget: float,
    may_split: bool = True,
) -> Task:
    """A node's domain is the rows that the enumerator has left it, or else its whole tuple set."""
    if isinstance(tree, Network):
        whole: list[Domain] = [joins.whole(node.table, node.words) for node in tree.nodes]
        return Task(joins, tree, search.scorer.weigh(tree), whole, top, budget, may_split)
    nodes: list[Node] = []
    domains: list[Domain] = []
    pending: list[tuple[Subtree, int, Step | None]] = [(tree, -1, None)]
    for here, (subtree, above, step) in enumerate(pending):
        nodes.append(Node(subtree.table, subtree.words, above, step))
        domains.append(subtree.rows or joins.whole(subtree.table, subtree.words))
        pending += [(branch.subtree, here, branch.step) for branch in subtree.branches]
    order = canonical_order([node.words for node in nodes], [node.above for node in nodes])
    network = Network(tuple(nodes)).rearranged(order)
    domains = [domains[old] for old, _ in order]
    return Task(joins, network, search.scorer.weigh(network), domains, top, budget, may_split)
