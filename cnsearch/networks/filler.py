"""Giving the nodes of a template their tables (the book's NT2CN), by dynamic programming.

Which tables fit depends only on a template's shape: its tree, and the tables that have each
node's words. So the work for a shape, or for a subtree of one, is done once for all its templates.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from operator import getitem

from cnsearch.networks.network import Network, Node, Space
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Step, Table

_Steps = tuple[Step, ...]
"""The step that leads to each node of a subtree, in preorder."""


class _Nodes(dict[Step, Node]):
    """The nodes with given words and a given node above, which many networks share."""

    def __init__(self, words: int, above: int) -> None:
        self._words = words
        self._above = above

    def __missing__(self, step: Step) -> Node:
        self[step] = node = Node(step.target, self._words, self._above, step)
        return node


class Filler:
    def __init__(self, space: Space, deadline: Deadline) -> None:
        self._schema = space.schema
        self._deadline = deadline
        self._holders = space.holders()
        self._numbers: dict[tuple[frozenset[Table], tuple[int, ...]], int] = {}
        self._shapes: list[tuple[list[Table], tuple[int, ...]]] = []
        self._nodes = cache(_Nodes)
        self._fillings = cache(self._fill)
        self._counts = cache(self._count)
        self._steps_to = cache(self._find_steps)

    def shape(self, words: int, branches: tuple[int, ...]) -> int:
        """The id of the shape whose root has `words`, above branches with the given shape ids."""
        key = self._holders[words], branches
        if key not in self._numbers:
            self._numbers[key] = len(self._shapes)
            self._shapes.append((sorted(key[0], key=lambda table: table.name), branches))
        return self._numbers[key]

    def networks(self, words: Sequence[int], above: Sequence[int]) -> Iterator[Network]:
        """Every network of a template, given each node's words and parent, in preorder."""
        branches: list[tuple[int, ...]] = [()] * len(words)
        for at in range(len(words) - 1, 0, -1):
            branches[above[at]] = (self.shape(words[at], branches[at]), *branches[above[at]])
        shape = self.shape(words[0], branches[0])
        nodes = list(map(self._nodes, words[1:], above[1:]))
        for table in self._shapes[shape][0]:
            if fillings := self._fillings(shape, table, None):
                root = Node(table, words[0], -1, None)
                for steps in fillings:
                    self._deadline.check()
                    yield Network((root, *map(getitem, nodes, steps)))

    def count(self, shape: int) -> int:
        return sum(self._counts(shape, table, None) for table in self._shapes[shape][0])

    def _fill(self, shape: int, table: Table, used: str | None) -> list[_Steps]:
        """The ways to fill the nodes below a root of `table`, whose claim `used` is taken.

        That is Rule 3: a foreign key refers to one row. See `Step.claim`.
        """
        ways: list[tuple[_Steps, tuple[str | None, ...]]] = [((), (used,))]
        for branch in self._shapes[shape][1]:
            grown = []
            for steps, taken in ways:
                for step, back in self._steps_to(branch, table):
                    self._deadline.check()
                    if not step.claim or step.claim not in taken:
                        now = (*taken, step.claim) if step.claim else taken
                        below = self._fillings(branch, step.target, back)
                        grown += [((*steps, step, *rest), now) for rest in below]
            ways = grown
        return [steps for steps, _ in ways]

    def _count(self, shape: int, table: Table, used: str | None) -> int:
        """`len(self._fill(...))`, computed without the list."""
        ways = Counter({frozenset([used]): 1})
        for branch in self._shapes[shape][1]:
            grown: Counter[frozenset[str | None]] = Counter()
            for taken, number in ways.items():
                self._deadline.check()
                for step, back in self._steps_to(branch, table):
                    is_free = not step.claim or step.claim not in taken
                    if is_free and (below := self._counts(branch, step.target, back)):
                        grown[taken | {step.claim} if step.claim else taken] += number * below
            ways = grown
        return ways.total()

    def _find_steps(self, shape: int, source: Table) -> list[tuple[Step, str | None]]:
        """The steps from `source` to the shape's root, each with the claim that it makes there."""
        tables = set(self._shapes[shape][0])
        steps = [step for step in self._schema.steps(source) if step.target in tables]
        return [(step, step.reverse.claim) for step in steps]
