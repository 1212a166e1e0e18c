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
    offers: dict[Table, set[tuple[int, int]]] = {move.step.target: set() for move in moves}
    for (table, _), some in groups.items():
        offers.setdefault(table, set()).update((g.template.words, g.template.size) for g in some)
    for move in moves:
        offers[move.step.target].add((move.template.words, move.template.size))
    sizes = {table: frozenset(offered) for table, offered in offers.items()}
    parts: tuple[list[Move], list[Move]] = [], []
    can_complete = cache(_can_complete)
    for move in moves:
        centre, room = move.step.target, size - 1 - move.template.size
        lacking = space.all_words & ~move.template.words
        own = space.tuple_sets[centre]
        is_needed = any(can_complete(sizes[centre], lacking & ~words, room) for words in own)
        parts[not is_needed].append(move)
    return parts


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
        if stem.rows and stem.takes(move.step)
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
