"""Combining branches at a centre, if they meet in some row and could reach the threshold."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import mul
from typing import NamedTuple

from cnsearch.algorithms.evaluator.domains import ListedRows
from cnsearch.algorithms.evaluator.records import RowRecord
from cnsearch.networks.templates import Template
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Step, Table

PossibleRows = frozenset[RowRecord] | None
"""The rows that a node can still be. None stands for the whole tuple set."""


class Subtree(NamedTuple):
    """A rooted part of a network: a tuple set, and the branches that hang from it."""

    table: Table
    words: int
    branches: "tuple[SubtreeBranch, ...]"
    rows: ListedRows | None
    """The rows that its root can be, or None for the whole tuple set."""

    def takes(self, step: Step) -> bool:
        """Whether the root can also take `step`: a foreign key refers to only one row."""
        return not step.claim or step.claim not in [branch.step.claim for branch in self.branches]


class SubtreeBranch(NamedTuple):
    """A subtree that hangs from a parent node."""

    step: Step
    """From the parent to the subtree's root."""
    subtree: Subtree
    rows: PossibleRows
    """The rows that the parent can be."""
    best_scores: tuple[int, ...]
    """The best row score at each of its nodes, in preorder."""
    cost: int
    """The sum of `Scorer.node_cost` over its nodes."""


@dataclass(eq=False)
class BranchGroup:
    """The branches with one template that can hang from one tuple set."""

    template: Template
    words: tuple[int, ...]
    """The words of each node, in preorder."""
    branches: list[SubtreeBranch] = field(default_factory=list)
    _gains: dict[tuple[int, ...], list[tuple[int, SubtreeBranch]]] = field(default_factory=dict)

    @cached_property
    def rows(self) -> PossibleRows:
        """The parent rows that any of the branches hangs from."""
        known = [branch.rows for branch in self.branches if branch.rows is not None]
        return frozenset().union(*known) if len(known) == len(self.branches) else None

    def by_gain(self, weights: tuple[int, ...]) -> list[tuple[int, SubtreeBranch]]:
        """Each branch with the most that it adds to a score, highest first."""
        if weights not in self._gains:
            gains = [(sum(map(mul, weights, b.best_scores)) - b.cost, b) for b in self.branches]
            self._gains[weights] = sorted(gains, key=lambda gain: -gain[0])
        return self._gains[weights]


def group_combinations(
    template: Template,
    rows: PossibleRows,
    groups: Sequence[BranchGroup],
    size: int,
    wanted: int,
    deadline: Deadline,
) -> Iterator[tuple[Template, tuple[BranchGroup, ...]]]:
    """Each choice of groups that grows `template` to `size` nodes with the `wanted` words.

    The groups must meet in one of the root's `rows`. `groups` is sorted by size.
    """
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
            for whole, others in group_combinations(grown, both, later, size, wanted, deadline):
                yield whole, (group, *others)


def branch_combinations(
    options: Sequence[Sequence[tuple[int, SubtreeBranch]]],
    is_enough: Callable[[int], bool],
    deadline: Deadline,
    score: int = 0,
    taken: tuple[SubtreeBranch, ...] = (),
    rows: PossibleRows = None,
) -> Iterator[tuple[int, tuple[SubtreeBranch, ...], PossibleRows]]:
    """Each choice of one branch from every list of `BranchGroup.by_gain` that scores enough.

    Yields `score` plus the branches' gains, the branches, and the rows in which they meet.
    """
    if not options:
        yield score, taken, rows
        return
    deadline.check()
    later = sum([each[0][0] for each in options[1:]])
    used = [b.step.claim for b in taken if b.step.claim]  # Rule 3: a foreign key refers to one row
    for gain, branch in options[0]:
        if not is_enough(score + gain + later):
            return
        if branch.step.claim not in used and ((both := _meet(rows, branch.rows)) is None or both):
            chosen = (*taken, branch)
            yield from branch_combinations(
                options[1:], is_enough, deadline, score + gain, chosen, both
            )


def _meet(left: PossibleRows, right: PossibleRows) -> PossibleRows:
    if left is None or right is None:
        return right if left is None else left
    return left & right
