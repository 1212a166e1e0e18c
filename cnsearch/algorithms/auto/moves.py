"""Taking the subtrees of a level one join further, and which of them to take now."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from cnsearch.algorithms.auto.branches import Group, Stem
from cnsearch.networks.network import Space
from cnsearch.networks.templates import Template
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Step, Table

Groups = Mapping[tuple[Table, int], Sequence[Group]]
"""For each tuple set, smallest first."""

_Offer = tuple[int, int, Step | None]
"""A branch's words and size, and the centre's foreign key that it uses up (the book's Rule 3)."""


class Move(NamedTuple):
    """Subtrees with one template and one root table, and a step that could complete them."""

    template: Template
    words: tuple[int, ...]
    """Of each node, in preorder."""
    stems: Sequence[Stem]
    step: Step


def needed_for(
    size: int, moves: Sequence[Move], groups: Groups, space: Space, deadline: Deadline
) -> tuple[list[Move], list[Move]]:
    """The moves to a centre at which a network of that size could get its words, and the others."""
    offers: dict[Table, set[_Offer]] = {move.step.target: set() for move in moves}
    for (table, _), some in groups.items():
        deadline.check()
        for group in some if table in offers else ():
            offers[table].update([_offer(group.template, b.step) for b in group.branches])
    for move in moves:
        offers[move.step.target].add(_offer(move.template, move.step.reverse))
    parts: tuple[list[Move], list[Move]] = [], []
    beside: dict[tuple[Table, Step | None], frozenset[tuple[int, int]]] = {}
    for move in moves:
        deadline.check()
        centre, (words, nodes, used) = move.step.target, _offer(move.template, move.step.reverse)
        lacking = {space.all_words & ~(words | own) for own in space.tuple_sets[centre]}
        if nodes > 1:
            lacking.discard(0)  # it takes another branch to make that a centre
        room = size - 1 - nodes
        if (others := beside.get((centre, used))) is None:
            others = beside[centre, used] = _beside(offers[centre], used)
        is_needed = any(_can_complete(others, each, room) for each in paced(lacking, deadline))
        parts[not is_needed].append(move)
    return parts


def _offer(branch: Template, step: Step) -> _Offer:
    return branch.words, branch.size, step if step.upward else None


def _beside(offers: Iterable[_Offer], used: Step | None) -> frozenset[tuple[int, int]]:
    return frozenset(
        [(words, nodes) for words, nodes, step in offers if not used or step is not used]
    )


@lru_cache(maxsize=4096)
def _can_complete(offers: frozenset[tuple[int, int]], lacking: int, room: int) -> bool:
    first = lacking & -lacking
    return not lacking or any(
        _can_complete(offers, lacking & ~words, room - nodes)
        for words, nodes in offers
        if nodes <= room and words & first
    )
