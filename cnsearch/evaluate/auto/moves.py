"""Taking the subtrees of a level one join further: which to take now, and asking the engine."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from cnsearch.evaluate.auto.branches import Branch, Group
from cnsearch.evaluate.auto.domains import Listed
from cnsearch.evaluate.auto.joins import Joins
from cnsearch.evaluate.auto.records import Link
from cnsearch.networks.network import Space
from cnsearch.networks.templates import Template
from cnsearch.schema.model import Step, Table

Groups = Mapping[tuple[Table, int], Sequence[Group]]
"""For each tuple set, smallest first."""

_Offer = tuple[int, int, Step | None]
"""A branch's words and size, and the centre's foreign key that it uses up (the book's Rule 3)."""


class Stem(NamedTuple):
    """A subtree that does not hang from anything yet."""

    branches: tuple[Branch, ...]
    rows: Listed | None
    """Those that its root can be, or None for the whole tuple set."""

    def takes(self, step: Step) -> bool:
        """A foreign key refers to one row (the book's Rule 3)."""
        return not step.upward or all(branch.step is not step for branch in self.branches)


class Move(NamedTuple):
    """Subtrees with one template and one root table, and a step that could complete them."""

    template: Template
    words: tuple[int, ...]
    """Of each node, in preorder."""
    stems: Sequence[Stem]
    step: Step


def needed_for(
    size: int, moves: Sequence[Move], groups: Groups, space: Space
) -> tuple[list[Move], list[Move]]:
    """The moves to a centre at which a network of that size could get its words, and the others."""
    offers: dict[Table, set[_Offer]] = {move.step.target: set() for move in moves}
    for (table, _), some in groups.items():
        for group in some if table in offers else ():
            offers[table].update([_offer(group.template, b.step) for b in group.branches])
    for move in moves:
        offers[move.step.target].add(_offer(move.template, move.step.reverse))
    parts: tuple[list[Move], list[Move]] = [], []
    can_complete = cache(_can_complete)
    others = cache(lambda centre, used: _beside(offers[centre], used))
    for move in moves:
        centre, (words, nodes, used) = move.step.target, _offer(move.template, move.step.reverse)
        lacking = {space.all_words & ~(words | own) for own in space.tuple_sets[centre]}
        if nodes > 1:
            lacking.discard(0)  # it takes another branch to make that a centre
        room = size - 1 - nodes
        is_needed = any(can_complete(others(centre, used), each, room) for each in lacking)
        parts[not is_needed].append(move)
    return parts


def _offer(branch: Template, step: Step) -> _Offer:
    return branch.words, branch.size, step if step.upward else None


def _beside(offers: Iterable[_Offer], used: Step | None) -> frozenset[tuple[int, int]]:
    return frozenset(
        [(words, nodes) for words, nodes, step in offers if not used or step is not used]
    )


def _can_complete(offers: frozenset[tuple[int, int]], lacking: int, room: int) -> bool:
    first = lacking & -lacking
    return not lacking or any(
        _can_complete(offers, lacking & ~words, room - nodes)
        for words, nodes in offers
        if nodes <= room and words & first
    )


def reduce(moves: Iterable[Move], joins: Joins, budget: int) -> None:
    """Ask where the moves lead: for each step, as many of the cheapest as the budget allows."""
    records = joins.records
    distinct = {
        (records.link(move.step), stem.rows): len(stem.rows)
        for move in moves
        for stem in move.stems
        if stem.rows
    }
    # Rows may share their values, or have been looked up before, so some excess is worth a look.
    asked = [
        (link, rows)
        for link, rows in sorted(distinct, key=distinct.__getitem__)
        if len(rows) * records.fan_out(link) <= 4 * budget
    ]
    for link, rows in asked:
        if unread := joins.needs(link, rows).unread:
            records.want_fields(unread)
    records.send()
    spent: dict[Link, float] = {}
    for link, rows in asked:
        unknown = joins.needs(link, rows).unknown
        if unknown and spent.get(link, 0) + len(unknown) * records.fan_out(link) <= budget:
            spent[link] = spent.get(link, 0) + records.want_partners(link, unknown)
    records.send(speculative=True)
