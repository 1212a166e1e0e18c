"""Candidate networks from network templates (Yu, Qin and Chang 2010, Algorithm 4).

A template is a network whose tables are left open: a tree of word sets. There are few of them,
and they do not depend on the schema graph. Each is filled in by dynamic programming, so the
tables for a subtree that many templates share are worked out once.

Every leaf of a template holds a word that no other node has. So a template has no symmetry, each
way to fill it is a different network, and no isomorphism test is needed.

The book finds templates by running its rightmost generator on a one-table schema. Here they are
built directly, rooted at their centroid, and only from word sets that some table really has.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from cnsearch.deadline import Deadline
from cnsearch.networks.network import Network, Space, Subtree
from cnsearch.schema.model import Step, Table


class Template(NamedTuple):
    """A rooted tree of word sets. All but the first two fields follow from them."""

    root: int
    branches: "tuple[Template, ...]"
    size: int
    words: int
    repeated: int
    """The words that more than one node holds."""
    leaves: tuple[int, ...]
    """The word sets of the leaves below the root."""

    @classmethod
    def single(cls, words: int) -> "Template":
        return cls(words, (), 1, words, 0, ())

    def with_branch(self, branch: "Template") -> "Template | None":
        """This template with one more branch, or None if a leaf would have no word of its own."""
        repeated = self.repeated | branch.repeated | (self.words & branch.words)
        leaves = self.leaves + (branch.leaves or (branch.root,))
        if not all(leaf & ~repeated for leaf in leaves):
            return None
        size, words = self.size + branch.size, self.words | branch.words
        return Template(self.root, (*self.branches, branch), size, words, repeated, leaves)

    def is_minimal(self) -> bool:
        """As a whole tree, in which a root with fewer than two branches is a leaf too."""
        return len(self.branches) > 1 or bool(self.root & ~self.repeated)

    def is_centred(self) -> bool:
        """A tree that an edge cuts in equal halves has two centroids. This is true for one."""
        if not self.branches or 2 * self.branches[-1].size < self.size:
            return True
        once, half = self.words & ~self.repeated, self.branches[-1].words
        return once & half > once & ~half


def generate(space: Space, deadline: Deadline) -> Iterator[Network]:
    """Every candidate network once, by increasing size."""
    filler = _Filler(space, deadline)
    for template in templates(space, deadline):
        for table in filler.tables_with(template.root):
            for tree in filler.fill(template, table):
                deadline.check()
                yield Network.of(tree)


def templates(space: Space, deadline: Deadline) -> Iterator[Template]:
    """Every template once, rooted at its centroid: no branch has more than half the nodes."""
    roots = sorted({words for sets in space.tuple_sets.values() for words in sets})
    branches: list[Template] = []

    def extend(template: Template, size: int, start: int) -> Iterator[Template]:
        if template.size == size:
            yield template
            return
        deadline.check()
        for number in range(start, len(branches)):
            branch = branches[number]
            if template.size + branch.size > size:
                break
            if branch.words & ~template.words and (grown := template.with_branch(branch)):
                yield from extend(grown, size, number + 1)

    def of_size(size: int) -> Iterator[Template]:
        for root in roots:
            yield from extend(Template.single(root), size, 0)

    for size in range(1, space.max_size + 1):
        if size % 2 == 0:
            branches += [t for t in of_size(size // 2) if 0 != t.words != space.all_words]
        for template in of_size(size):
            if space.accepts(template.words) and template.is_minimal() and template.is_centred():
                yield template


class _Filler:
    """The book's NT2CN."""

    def __init__(self, space: Space, deadline: Deadline) -> None:
        self._space = space
        self._deadline = deadline
        self._sets = {table: set(sets) for table, sets in space.tuple_sets.items()}
        self._options: dict[tuple[Template, Table], list[tuple[Step, Subtree]]] = {}

    def tables_with(self, words: int) -> list[Table]:
        return [table for table, sets in self._sets.items() if words in sets]

    def fill(self, template: Template, table: Table) -> Iterator[Subtree]:
        options = []
        for branch in template.branches:
            options.append(self._branches(branch, table))
            if not options[-1]:
                return
        for branches in product(*options):
            self._deadline.check()
            upward = [step for step, _ in branches if step.upward]
            if len(set(upward)) == len(upward):  # Rule 3: a foreign key refers to one row
                yield Subtree(table, template.root, branches)

    def _branches(self, template: Template, above: Table) -> list[tuple[Step, Subtree]]:
        """Every way to hang `template` from a node of the table `above`."""
        if (template, above) not in self._options:
            self._options[template, above] = [
                (step, tree)
                for step in self._space.schema.steps(above)
                if template.root in self._sets[step.target]
                for tree in self.fill(template, step.target)
                if not tree.turns_back(step)
            ]
        return self._options[template, above]
