"""DISCOVER's generator (book Algorithm 1): grow every partial tree at every node, breadth first.

Rule 1 drops a tree that is isomorphic to an earlier one, Rule 2 a tree that has every word and a
leaf to spare, and Rule 3 a node that would follow one foreign key twice.

Three departures save work and change no result. Trees start from the first word only. Rule 1 is
applied to partial trees too. A tree of the largest size is not built unless it has the words.
"""

from collections import deque
from collections.abc import Iterator

from cnsearch.networks.network import Code, Network, Node, Space
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.pacing import paced


def generate(space: Space, deadline: Deadline) -> Iterator[Network]:
    starts = paced(space.starts(), deadline)
    queue = deque(Network((Node(table, words, -1, None),)) for table, words in starts)
    seen: set[Code] = set()
    while queue:
        deadline.check()
        tree = queue.popleft()
        if space.accepts(tree.words) and not tree.spare_leaves():
            yield tree.canonical()
        if tree.words == space.all_words or len(tree) == space.max_size:
            continue
        for grown in paced(_expansions(space, tree), deadline):
            if grown.words == space.all_words and grown.spare_leaves():  # Rule 2
                continue
            if (code := _unrooted_code(grown)) not in seen:  # Rule 1
                seen.add(code)
                queue.append(Network(grown.nodes))  # without what it has cached


def _expansions(space: Space, tree: Network) -> Iterator[Network]:
    is_last = len(tree) + 1 == space.max_size
    for position, node in enumerate(tree.nodes):
        for step in space.schema.steps(node.table):
            if tree.takes(position, step):  # Rule 3
                for words in space.tuple_sets[step.target]:
                    if not is_last or space.accepts(tree.words | words):
                        yield tree.with_node(position, step, words)


def _unrooted_code(tree: Network) -> Code:
    """An isomorphism keeps word sets, so only the nodes with the highest need to be tried."""
    highest = max(node.words for node in tree.nodes)
    return min(tree.rooted(at)[0] for at, node in enumerate(tree.nodes) if node.words == highest)
