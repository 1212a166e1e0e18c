"""Branches of networks, and which of a branch's partial trees can matter to a top k.

Many partial trees of one branch may hang from the same row. A partial tree can be dropped if,
however it is completed, k others would complete the same tree better. A branch does not know its
network, so "better" has to hold for any weights and for any order in which ties are broken.
"""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import chain, permutations, product
from operator import le
from typing import Any

from cnsearch.algorithms.cluster.relations import step_number
from cnsearch.networks.network import Node
from cnsearch.networks.templates import Template
from cnsearch.schema.model import KeyOrder, Schema, Step

ScoredRow = tuple[int, KeyOrder, int, int]
"""A row's negated score, its key's order, its table's number and its importance."""

PartialTree = tuple[ScoredRow, ...]
"""A row for each node of a branch, in preorder."""


class NetworkBranch:
    """A rooted tree of tuple sets. `code` is its name, which is the same in every executor."""

    def __init__(
        self, code: str, root: Node, below: "Sequence[tuple[Step, NetworkBranch]]"
    ) -> None:
        self.code = code
        self.nodes = [root]
        self.template: Template = Template.single(root.words)
        for step, branch in below:
            first = len(self.nodes)
            self.nodes.append(branch.nodes[0]._replace(above=0, step=step))
            self.nodes += [node._replace(above=node.above + first) for node in branch.nodes[1:]]
            self.template = self.template.with_branch(branch.template) or self.template
        self._inner = sorted({node.above for node in self.nodes[1:]})

    def pruned(self, trees: list[PartialTree], k: int | None, max_size: int) -> list[PartialTree]:
        """The partial trees that can matter to a top k, of some that hang from the same row."""
        if k is None or len(trees) <= k:
            return trees
        if len(self.nodes) == 1:
            return sorted(set(trees))[:k]
        # A better partial tree is no use if the rest of the network takes one of its rows. The rest
        # has a leaf, which cannot take such a row, and this many other nodes, which can.
        dominance = _Dominance(k, self._inner, max_size - len(self.nodes) - 1)
        scored = [(tuple([row[0] for row in tree]), tree) for tree in set(trees)]
        kept: set[PartialTree] = set()
        for order in self._orders:
            scored.sort(key=lambda each: (sum(each[0]), [each[1][at][1] for at in order]))
            kept.update(dominance.survivors(scored))
        return list(kept)

    @cached_property
    def _orders(self) -> set[tuple[int, ...]]:
        """Every order that the nodes can have in a network's preorder, which starts at a leaf."""
        around: list[list[int]] = [[] for _ in self.nodes]
        for at, node in enumerate(self.nodes[1:], 1):
            around[at].append(node.above)
            around[node.above].append(at)

        def walks(here: int, came_from: int) -> Iterator[tuple[int, ...]]:
            for onward in permutations(there for there in around[here] if there != came_from):
                for parts in product(*(walks(there, here) for there in onward)):
                    yield (here, *chain(*parts))

        starts = [0, *(at for at in range(len(self.nodes)) if at not in self._inner)]
        return {walk for start in starts for walk in walks(start, -1)}


class _Dominance:
    """Drops each partial tree that k others beat. `inner` are the branch's nodes with children.

    `taken` is the most rows of other partial trees that the rest of the network can take.
    """

    def __init__(self, k: int, inner: Sequence[int], taken: int) -> None:
        self._k = k
        self._inner = inner
        self._taken = taken

    def survivors(self, ranked: Sequence[tuple[tuple[int, ...], PartialTree]]) -> list[PartialTree]:
        """The trees to keep.

        `ranked` has each with its rows' negated scores, by their sum, then key.
        """
        kept: list[tuple[tuple[int, ...], PartialTree]] = []
        beaten: set[tuple[int, ...]] = set()
        for scores, tree in ranked:
            if scores in beaten:
                continue
            better = [other for theirs, other in kept if all(map(le, theirs, scores))]
            if not self._are_enough(better, tree):
                kept.append((scores, tree))
            elif self._are_enough(better, ()):
                beaten.add(scores)
        return [tree for _, tree in kept]

    def _are_enough(self, better: Sequence[PartialTree], tree: PartialTree) -> bool:
        """Whether k of `better` remain, whichever rows outside `tree` the other nodes take.

        A leaf has a word of its own, so no other node can take its row.
        """
        if len(better) < self._k:
            return False
        uses = Counter(other[at] for other in better for at in self._inner if other[at] not in tree)
        lost = sum(count for _, count in uses.most_common(self._taken))
        return len(set(map(frozenset, better))) - lost >= self._k


class BranchCache:
    """Makes each branch of a schema once."""

    def __init__(self, schema: Schema) -> None:
        self._tables = list(schema)
        self.steps = {step_number(step): step for table in schema for step in schema.steps(table)}
        self.of = cache(self._of)

    def grown(self, table: int, words: int, below: Sequence[tuple[int, str]]) -> NetworkBranch:
        """The branch with this root.

        `below` has pairs of a step's number and a child branch's code.
        """
        return self.of(_code([table, words, [[step, json.loads(code)] for step, code in below]]))

    def _of(self, code: str) -> NetworkBranch:
        table, words, below = json.loads(code)
        branches = [(self.steps[step], self.of(_code(branch))) for step, branch in below]
        return NetworkBranch(code, Node(self._tables[table], words, -1, None), branches)


def _code(tree: Any) -> str:
    return json.dumps(tree, separators=(",", ":"))
