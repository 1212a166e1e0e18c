"""The generator of S-KWS (book Algorithms 2 and 3), which keeps no record of the trees it has seen.

Each tuple set with the first word is the root in turn, and then leaves the expanded schema graph.
A tree grows only along its rightmost path, so each ordered tree is built once. Of the orderings of
a network, only the one that spells its smallest canonical code is kept.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence

from cnsearch.networks.network import Network, Node, Space, held_once
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Step, Table


def generate(space: Space, deadline: Deadline) -> Iterator[Network]:
    remaining = {table: list(sets) for table, sets in space.tuple_sets.items()}
    for table, words in space.starts():
        yield from _from_root(space, deadline, Node(table, words, -1, None), remaining)
        remaining[table].remove(words)


def _from_root(
    space: Space, deadline: Deadline, root: Node, remaining: Mapping[Table, Sequence[int]]
) -> Iterator[Network]:
    queue = deque([Network((root,))])
    while queue:
        deadline.check()
        tree = queue.popleft()
        if space.accepts(tree.words) and not tree.spare_leaves() and _is_canonical(tree):
            yield tree.canonical()
        if tree.words != space.all_words and len(tree) < space.max_size:
            queue.extend(paced(_expansions(space, tree, remaining), deadline))


def _expansions(
    space: Space, tree: Network, remaining: Mapping[Table, Sequence[int]]
) -> Iterator[Network]:
    """The legal ways to add a node that leave the tree able to become a network."""
    is_last = len(tree) + 1 == space.max_size
    once = held_once(node.words for node in tree.nodes)
    inner = {node.above for node in tree.nodes}
    leaves = [(at, node.words & once) for at, node in enumerate(tree.nodes) if at not in inner]
    position, sibling = len(tree) - 1, None
    while position >= 0:  # Property 1: up the rightmost path
        node = tree.nodes[position]
        closed = [own for at, own in leaves if at != position]
        for step in space.schema.steps(node.table):
            for words in remaining[step.target] if tree.takes(position, step) else ():
                if is_last and not space.accepts(tree.words | words):
                    continue
                if sibling and _label(step, words) < sibling:  # Property 3, on its first node
                    continue
                if all(own & ~words for own in closed):  # Property 2
                    yield tree.with_node(position, step, words)
        position, sibling = node.above, node.step and _label(node.step, node.words)


def _label(step: Step, words: int) -> tuple[int, bool, int]:
    """Sorts siblings as their canonical codes begin."""
    return step.foreign_key.number, step.upward, words


def _is_canonical(tree: Network) -> bool:
    """Properties 3 and 4: all siblings are in order, and no copy of the root has a lower code."""
    code, positions = tree.rooted(0)
    copies = [second for first, second in tree.twins() if first == 0]
    return positions == tuple(range(len(tree))) and all(code < tree.rooted(at)[0] for at in copies)
