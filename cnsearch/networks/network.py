"""Candidate networks: trees of tuple sets, joined by foreign keys (book section 2.1).

A set of query words is a bit mask. The tuple set `(table, words)` has the rows that hold exactly
those words of the query, so the sets of a table never overlap, and a tree of rows belongs to one
network only.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cnsearch.schema.model import Schema, Step, Table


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


class Subtree(NamedTuple):
    """A rooted tree of tuple sets, as generators build them."""

    table: Table
    words: int
    branches: "tuple[tuple[Step, Subtree], ...]" = ()
    """Each with the step that leads from this root to the branch's root."""

    def turns_back(self, arrival: Step) -> bool:
        """Whether hanging this subtree from `arrival` has its root use one foreign key twice.

        Both uses would lead to the same row, so such a network is empty (the book's Rule 3).
        """
        return not arrival.upward and any(step is arrival.reverse for step, _ in self.branches)


class Node(NamedTuple):
    table: Table
    words: int
    above: int
    """The position of the node that this one hangs from; -1 at the root."""
    step: Step | None
    """From the node above to this one."""


@dataclass(frozen=True)
class Network:
    """Nodes in preorder. Networks made by `of` are equal exactly when they are isomorphic."""

    nodes: tuple[Node, ...]

    def __len__(self) -> int:
        return len(self.nodes)

    @classmethod
    def of(cls, tree: Subtree) -> "Network":
        """The canonical form of a minimal tree, whichever node it was rooted at.

        Each leaf has a word of its own, so those words order the leaves with no isomorphism test.
        The root is the leaf with the earliest one, so an answer reads in the order of the query.
        """
        labels: list[Subtree] = []
        neighbours: list[list[tuple[Step, int]]] = []

        def flatten(subtree: Subtree) -> int:
            here = len(labels)
            labels.append(subtree)
            neighbours.append([])
            for step, branch in subtree.branches:
                there = flatten(branch)
                neighbours[here].append((step, there))
                neighbours[there].append((step.reverse, here))
            return here

        flatten(tree)
        once = held_once(label.words for label in labels)

        def earliest(here: int, came_from: int) -> int:
            onward = [earliest(there, here) for _, there in neighbours[here] if there != came_from]
            own = labels[here].words & once
            return min(onward, default=own & -own)

        nodes: list[Node] = []

        def visit(here: int, came_from: int, above: int, step: Step | None) -> None:
            position = len(nodes)
            nodes.append(Node(labels[here].table, labels[here].words, above, step))
            onward = [pair for pair in neighbours[here] if pair[1] != came_from]
            if len(onward) > 1:
                onward.sort(key=lambda pair: earliest(pair[1], here))
            for next_step, there in onward:
                visit(there, here, position, next_step)

        leaves = [here for here in range(len(labels)) if len(neighbours[here]) == 1]
        root = min(leaves, key=lambda leaf: earliest(leaf, neighbours[leaf][0][1]), default=0)
        visit(root, -1, -1, None)
        return cls(tuple(nodes))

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
