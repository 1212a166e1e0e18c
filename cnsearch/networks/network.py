"""Candidate networks: trees of tuple sets, joined by foreign keys (book section 2.1).

A set of query words is a bit mask. The tuple set `(table, words)` has the rows that hold exactly
those words of the query, so the sets of a table never overlap, and a tree of rows belongs to one
network only.
"""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, cast

from cnsearch.runtime.caching import cached_property
from cnsearch.schema.model import Schema, Step, Table

Code = tuple[Any, ...]
"""A canonical code: equal for two rooted trees exactly when they are isomorphic."""


@dataclass(frozen=True)
class Space:
    """All that decides which networks a query has."""

    schema: Schema
    tuple_sets: Mapping[Table, Sequence[int]]
    """For each table, the words of every tuple set that may have rows. 0 is the free set."""
    all_words: int
    max_size: int
    partial: bool = False
    """Whether a network may lack words. It is then minimal for the words that it has."""

    def accepts(self, words: int) -> bool:
        return words == self.all_words or (self.partial and words != 0)

    def starts(self) -> list[tuple[Table, int]]:
        """Tuple sets of which every network has one: with the first word, or any if `partial`."""
        wanted = self.all_words if self.partial else self.all_words & -self.all_words
        return [
            (t, words) for t, sets in self.tuple_sets.items() for words in sets if words & wanted
        ]

    def holders(self) -> dict[int, frozenset[Table]]:
        """For each set of words, in order, the tables that have that tuple set."""
        holders: dict[int, frozenset[Table]] = {}
        for table, sets in self.tuple_sets.items():
            alone = frozenset([table])  # one object for what may be a million sets
            shared = {words: holders[words] | alone for words in sets if words in holders}
            holders |= dict.fromkeys(sets, alone) | shared
        return {words: holders[words] for words in sorted(holders)}


class Node(NamedTuple):
    table: Table
    words: int
    above: int
    """The position of the node that this one hangs from; -1 at the root."""
    step: Step | None
    """From the node above to this one."""


@dataclass(frozen=True)
class Network:
    """Each node comes after the one that it hangs from.

    Networks made by `canonical` are in preorder, and equal exactly when isomorphic.
    """

    nodes: tuple[Node, ...]

    def __len__(self) -> int:
        return len(self.nodes)

    def canonical(self) -> "Network":
        """The canonical form of this tree, which must be minimal, whichever node is its root."""
        nodes = self.nodes
        return self.rearranged(canonical_order([n.words for n in nodes], [n.above for n in nodes]))

    def rearranged(self, order: Sequence[tuple[int, int]]) -> "Network":
        """The same tree in another order: for each new position, the old one and the new parent."""
        nodes = []
        for old, above in order:
            table, words, old_above, step = self.nodes[old]
            if above < 0:
                step = None
            elif order[above][0] != old_above:
                step = cast(Step, self.nodes[order[above][0]].step).reverse
            nodes.append(Node(table, words, above, step))
        return Network(tuple(nodes))

    @cached_property
    def neighbours(self) -> list[list[tuple[Step, int]]]:
        """For each node, the steps that leave it in either direction, and where they lead."""
        neighbours: list[list[tuple[Step, int]]] = [[] for _ in self.nodes]
        for position, node, step in self.edges():
            neighbours[node.above].append((step, position))
            neighbours[position].append((step.reverse, node.above))
        return neighbours

    def rooted(
        self, root: int, within: Container[int] | None = None, came_from: int = -1
    ) -> tuple[Code, tuple[int, ...]]:
        """The canonical code of the tree from `root`, and its positions in the order of that code.

        Codes are equal exactly when rooted trees are isomorphic, whether or not they are minimal.
        """
        branches = sorted(
            (step.foreign_key.number, step.upward, *self.rooted(there, within, root))
            for step, there in self.neighbours[root]
            if there != came_from and (within is None or there in within)
        )
        node = self.nodes[root]
        code = node.table.name, node.words, tuple([branch[:3] for branch in branches])
        return code, (root, *[position for branch in branches for position in branch[3]])

    def with_node(self, above: int, step: Step, words: int) -> "Network":
        return Network((*self.nodes, Node(step.target, words, above, step)))

    def takes(self, position: int, step: Step) -> bool:
        """Whether the node may take this step as well. A foreign key refers to one row (Rule 3)."""
        around = self.neighbours[position]
        return not step.claim or all(step.claim != used.claim for used, _ in around)

    def spare_leaves(self) -> list[int]:
        """The leaves with no word of their own. A minimal tree has none."""
        once = held_once(node.words for node in self.nodes)
        return [
            position
            for position, around in enumerate(self.neighbours)
            if len(around) <= 1 and not self.nodes[position].words & once
        ]

    @cached_property
    def words(self) -> int:
        held = 0
        for node in self.nodes:
            held |= node.words
        return held

    @cached_property
    def order(self) -> tuple[object, ...]:
        """Breaks ties between networks, alike on every engine: by size, by tables, by shape."""
        shape = [
            (node.above, step.foreign_key.number, step.upward) for _, node, step in self.edges()
        ]
        tables = [node.table.name for node in self.nodes]
        return len(self.nodes), tables, [node.words for node in self.nodes], shape

    def edges(self) -> Iterator[tuple[int, Node, Step]]:
        """Each node but the root, with its position and the step that leads to it."""
        for position, node in enumerate(self.nodes):
            if node.step is not None:
                yield position, node, node.step

    def twins(self) -> Iterator[tuple[int, int]]:
        """The pairs of positions with the same tuple set. They must bind different rows."""
        for second, node in enumerate(self.nodes):
            for first in range(second):
                if self.nodes[first][:2] == node[:2]:
                    yield first, second


def canonical_order(words: Sequence[int], above: Sequence[int]) -> Sequence[tuple[int, int]]:
    """The preorder of a minimal tree of word sets, in the form that `Network.rearranged` takes.

    Each leaf has a word of its own, so those words order the leaves with no isomorphism test.
    The root is the leaf with the earliest one, so an answer reads in the order of the query.

    >>> canonical_order([0, 0b10, 0b01], [-1, 0, 0])
    ((2, -1), (0, 0), (1, 1))
    """
    return _canonical_order(tuple(words), tuple(above))


@lru_cache(maxsize=4096)
def _canonical_order(words: tuple[int, ...], above: tuple[int, ...]) -> Sequence[tuple[int, int]]:
    neighbours: list[list[int]] = [[] for _ in words]
    for here in range(1, len(words)):
        neighbours[here].append(above[here])
        neighbours[above[here]].append(here)
    once = held_once(words)
    leaves = [
        ((own := words[here] & once) & -own, here)
        for here, around in enumerate(neighbours)
        if len(around) <= 1
    ]
    leaves.sort()
    root = leaves[0][1]
    toward_root, reached = {root: -1}, [root]
    for here in reached:
        for there in neighbours[here]:
            if there not in toward_root:
                toward_root[there] = here
                reached.append(there)
    order: list[tuple[int, int]] = []
    pending = [(root, -1)]
    below: list[list[int]] = [[] for _ in words]
    for _, here in leaves[1:]:
        while here != root and here not in below[toward_root[here]]:
            below[toward_root[here]].append(here)
            here = toward_root[here]
    while pending:
        order.append(pending.pop())
        pending += [(there, len(order) - 1) for there in reversed(below[order[-1][0]])]
    return tuple(order)


def held_once(nodes: Iterable[int]) -> int:
    """The words that exactly one of the nodes holds.

    >>> bin(held_once([0b011, 0b110]))
    '0b101'
    """
    seen = repeated = 0
    for words in nodes:
        repeated |= seen & words
        seen |= words
    return seen & ~repeated


def each_word(words: int) -> Iterator[int]:
    """The number of each word in the set.

    >>> list(each_word(0b1010))
    [1, 3]
    """
    while words:
        lowest = words & -words
        yield lowest.bit_length() - 1
        words ^= lowest
