"""Extending the subtrees of a level by one join, and which extensions a size needs."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from cnsearch.algorithms.evaluator.branches import BranchGroup, Subtree
from cnsearch.networks.network import Space
from cnsearch.networks.templates import Template
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Step, Table

BranchGroups = Mapping[tuple[Table, int], Sequence[BranchGroup]]
"""The groups that can hang from each tuple set, smallest first."""

_BranchSummary = tuple[int, int, str | None]
"""A branch's words and size, and the `Step.claim` that it makes on the centre."""


class Extension(NamedTuple):
    """Subtrees with one template and one root table, and a step from that root to a parent."""

    template: Template
    words: tuple[int, ...]
    """The words of each node, in preorder."""
    subtrees: Sequence[Subtree]
    step: Step


def needed_for(
    size: int,
    extensions: Sequence[Extension],
    groups: BranchGroups,
    space: Space,
    deadline: Deadline,
) -> tuple[list[Extension], list[Extension]]:
    """Splits the extensions into those that a network of `size` nodes could use, and the others.

    One is of use if other branches at its centre can bring the words that it lacks.
    """
    summaries: dict[Table, set[_BranchSummary]] = {
        extension.step.target: set() for extension in extensions
    }
    for (table, _), some in groups.items():
        deadline.check()
        for group in some if table in summaries else ():
            summaries[table].update([_summary(group.template, b.step) for b in group.branches])
    for extension in extensions:
        summaries[extension.step.target].add(_summary(extension.template, extension.step.reverse))
    parts: tuple[list[Extension], list[Extension]] = [], []
    beside: dict[tuple[Table, str | None], frozenset[tuple[int, int]]] = {}
    for extension in extensions:
        deadline.check()
        centre, (words, nodes, used) = (
            extension.step.target,
            _summary(extension.template, extension.step.reverse),
        )
        lacking = {space.all_words & ~(words | own) for own in space.tuple_sets[centre]}
        if nodes > 1:
            lacking.discard(0)  # it takes another branch to make the parent a centre
        room = size - 1 - nodes
        if (others := beside.get((centre, used))) is None:
            others = beside[centre, used] = _beside(summaries[centre], used)
        is_needed = any(_can_complete(others, each, room) for each in paced(lacking, deadline))
        parts[not is_needed].append(extension)
    return parts


def _summary(branch: Template, step: Step) -> _BranchSummary:
    return branch.words, branch.size, step.claim


def _beside(summaries: Iterable[_BranchSummary], used: str | None) -> frozenset[tuple[int, int]]:
    """The words and size of each branch that can share a centre with one that claims `used`."""
    return frozenset(
        [(words, nodes) for words, nodes, claim in summaries if not used or claim != used]
    )


@lru_cache(maxsize=4096)
def _can_complete(summaries: frozenset[tuple[int, int]], lacking: int, room: int) -> bool:
    """Whether some branches with `room` nodes in all hold the `lacking` words."""
    first = lacking & -lacking
    return not lacking or any(
        _can_complete(summaries, lacking & ~words, room - nodes)
        for words, nodes in summaries
        if nodes <= room and words & first
    )
