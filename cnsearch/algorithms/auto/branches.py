"""Putting branches together at a centre, where they meet in some row and could score enough."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import mul
from typing import NamedTuple

from cnsearch.algorithms.auto.domains import Listed
from cnsearch.algorithms.auto.joins import Pairs
from cnsearch.algorithms.auto.records import Record
from cnsearch.networks.templates import Template
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Step, Table

Candidates = frozenset[Record] | None
"""The rows that a node can still be. None stands for the whole tuple set."""


class Stem(NamedTuple):
    """A subtree that does not hang from anything yet."""

    table: Table
    words: int
    branches: "tuple[Branch, ...]"
    rows: Listed | None
    """Those that its root can be, or None for the whole tuple set."""

    def takes(self, step: Step) -> bool:
        """A foreign key refers to one row (the book's Rule 3)."""
        return not step.upward or step not in [branch.step for branch in self.branches]


class Branch(NamedTuple):
    step: Step
    """From the node that it hangs from."""
    stem: Stem
    pairs: Pairs | None
    """Of its root and the node that it hangs from, if they have been joined."""
    rows: Candidates
    """Those that it can hang from."""
    tops: tuple[int, ...]
    """The best row score at each of its nodes, in preorder."""
    cost: int
    """The `Scorer.node_cost` of those nodes."""


@dataclass(eq=False)
class Group:
    """The branches with one template that can hang from one tuple set."""

    template: Template
    words: tuple[int, ...]
    """Of each node, in preorder."""
    branches: list[Branch] = field(default_factory=list)
    _gains: dict[tuple[int, ...], list[tuple[int, Branch]]] = field(default_factory=dict)

    @cached_property
    def rows(self) -> Candidates:
        """The rows that any of them hangs from."""
        known = [branch.rows for branch in self.branches if branch.rows is not None]
        return frozenset().union(*known) if len(known) == len(self.branches) else None

    def by_gain(self, weights: tuple[int, ...]) -> list[tuple[int, Branch]]:
        """Each branch with the most that it adds to a score, highest first."""
        if weights not in self._gains:
            gains = [(sum(map(mul, weights, b.tops)) - b.cost, b) for b in self.branches]
            self._gains[weights] = sorted(gains, key=lambda gain: -gain[0])
        return self._gains[weights]


def shapes(
    template: Template,
    rows: Candidates,
    groups: Sequence[Group],
    size: int,
    wanted: int,
    deadline: Deadline,
) -> Iterator[tuple[Template, tuple[Group, ...]]]:
    """Ways to grow `template` to a larger `size` and the `wanted` words. Groups go by size."""
    room, lacking = size - template.size, ~template.words
    deadline.check()
    for number, group in enumerate(groups):
        branch = group.template
        if (left := room - branch.size) < 0:
            break
        if 0 < left < branch.size or not branch.words & lacking:
            continue
        if not left and wanted & lacking & ~branch.words:
            continue
        if ((both := _meet(rows, group.rows)) is not None and not both) or not (
            grown := template.with_branch(branch)
        ):
            continue
        if not left:
            yield grown, (group,)
        elif later := groups[number + 1 :]:
            for whole, others in shapes(grown, both, later, size, wanted, deadline):
                yield whole, (group, *others)


def fillings(
    options: Sequence[Sequence[tuple[int, Branch]]],
    is_enough: Callable[[int], bool],
    deadline: Deadline,
    score: int = 0,
    taken: tuple[Branch, ...] = (),
    rows: Candidates = None,
) -> Iterator[tuple[int, tuple[Branch, ...], Candidates]]:
    """One branch from each list of `Group.by_gain`, with `score` plus their gains."""
    if not options:
        yield score, taken, rows
        return
    deadline.check()
    later = sum([each[0][0] for each in options[1:]])
    used = [b.step for b in taken if b.step.upward]  # Rule 3: a foreign key refers to one row
    for gain, branch in options[0]:
        if not is_enough(score + gain + later):
            return
        if branch.step not in used and ((both := _meet(rows, branch.rows)) is None or both):
            chosen = (*taken, branch)
            yield from fillings(options[1:], is_enough, deadline, score + gain, chosen, both)


def _meet(left: Candidates, right: Candidates) -> Candidates:
    if left is None or right is None:
        return right if left is None else left
    return left & right
