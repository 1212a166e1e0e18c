"""Candidate networks from network templates (Yu, Qin and Chang 2010, Algorithm 4).

A template is a network whose tables are left open: a tree of word sets. There are far fewer of
them than of networks, and `filler` gives each its tables.

Every leaf of a template holds a word that no other node has. So a template has no symmetry, each
way to fill it is a different network, and no isomorphism test is needed.

The book finds templates by running its rightmost generator on a one-table schema. Here they are
built directly, rooted at their centroid, and only from word sets that adjacent tables really have.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from cnsearch.networks.filler import Filler
from cnsearch.networks.network import Network, Space, canonical_order
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Table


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

    @staticmethod
    @lru_cache(maxsize=256)
    def single(words: int) -> "Template":
        return Template(words, (), 1, words, 0, ())

    def with_branch(self, branch: "Template") -> "Template | None":
        """This template with one more branch, or None if a leaf would have no word of its own."""
        repeated = self.repeated | branch.repeated | (self.words & branch.words)
        leaves = self.leaves + (branch.leaves or (branch.root,))
        for leaf in leaves:
            if not leaf & ~repeated:
                return None
        size, words = self.size + branch.size, self.words | branch.words
        return Template(self.root, (*self.branches, branch), size, words, repeated, leaves)

    def is_minimal(self) -> bool:
        """Whether the root, which is a leaf if it has under two branches, is needed for a word."""
        return len(self.branches) > 1 or bool(self.root & ~self.repeated)

    def is_centred(self) -> bool:
        """Whether this is the chosen root. A tree with two equal halves has two centroids."""
        if not self.branches or 2 * self.branches[-1].size < self.size:
            return True
        once, half = self.words & ~self.repeated, self.branches[-1].words
        return once & half > once & ~half


def generate(space: Space, deadline: Deadline) -> Iterator[Network]:
    """Every candidate network once, by increasing size."""
    filler = Filler(space, deadline)
    for template in templates(space, deadline):
        yield from filler.networks(*_laid_out(template))


def count(space: Space, deadline: Deadline) -> Iterator[tuple[int, int]]:
    """For each template, its size and how many networks it has. They are not listed."""
    filler = Filler(space, deadline)

    def shape(template: Template) -> int:
        return filler.shape(template.root, tuple(map(branch_shape, template.branches)))

    branch_shape = cache(shape)
    for template in templates(space, deadline):
        yield template.size, filler.count(shape(template))


def templates(space: Space, deadline: Deadline) -> Iterator[Template]:
    """Every template once, rooted at its centroid: no branch has more than half the nodes.

    Templates that no tables could fill, even without Rule 3, are left out.
    """
    holders = space.holders()
    branches: list[tuple[Template, frozenset[Table]]] = []
    """The subtrees so far, each with the tables that it can hang from."""

    def extend(
        template: Template,
        tables: frozenset[Table],
        size: int,
        options: list[tuple[Template, frozenset[Table]]],
        wanted: int,
    ) -> Iterator[tuple[Template, frozenset[Table]]]:
        deadline.check()
        room, lacking = size - template.size, ~template.words
        for number, (branch, hooks) in enumerate(options):
            left = room - branch.size
            if left < 0:
                break
            if 0 < left < branch.size or not branch.words & lacking:
                continue
            if not left and wanted & lacking & ~branch.words:
                continue
            if (both := tables & hooks) and (grown := template.with_branch(branch)):
                if left:
                    yield from extend(grown, both, size, options[number + 1 :], wanted)
                else:
                    yield grown, both

    def of_size(size: int, wanted: int = 0) -> Iterator[tuple[Template, frozenset[Table]]]:
        for root, tables in holders.items():
            deadline.check()
            if size == 1:
                yield Template.single(root), tables
            else:
                options = [
                    (b, hooks) for b, hooks in branches if b.words & ~root and hooks & tables
                ]
                yield from extend(Template.single(root), tables, size, options, wanted)

    @cache
    def adjacent(tables: frozenset[Table]) -> frozenset[Table]:
        return frozenset(step.target for table in tables for step in space.schema.steps(table))

    for size in range(1, space.max_size + 1):
        if size % 2 == 0:
            halves = of_size(size // 2)
            branches += [(t, adjacent(at)) for t, at in halves if 0 != t.words != space.all_words]
        for template, _ in of_size(size, 0 if space.partial else space.all_words):
            deadline.check()
            if space.accepts(template.words) and template.is_minimal() and template.is_centred():
                yield template


def _laid_out(template: Template) -> tuple[list[int], list[int]]:
    """The words of each node and the position above it, in the order of `Network.canonical`."""
    parts, above = [template], [-1]
    for position, part in enumerate(parts):
        parts += part.branches
        above += [position] * len(part.branches)
    order = canonical_order([part.root for part in parts], above)
    return [parts[old].root for old, _ in order], [new_above for _, new_above in order]
