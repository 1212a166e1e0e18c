"""Listing only the candidate networks that the data does not rule out.

Every network is rooted at its centroid, so it is a centre with branches of at most half its size.
Branches are grown from the leaves inward, a level at a time, and each is shared by all the networks
that have it. One statement takes every branch of a level one join further, which tells the rows
that it can hang from (the semijoin phase of the book's section 2.3.1). A branch that hangs from no
row is dropped, and nothing is built on it. A network is listed if its branches meet in some row.

A branch whose join would read too many rows is not reduced here. It is taken to hang from any row,
and its networks are settled later, if their scores are high enough to matter.

A hub leads to hundreds of tables. When a level has that many steps, each waits for the first size
of network that can use it, which the search often does not reach.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from cnsearch.evaluate.records import Link, Record, Records
from cnsearch.evaluate.search import Search
from cnsearch.networks.network import Network, Subtree
from cnsearch.networks.reach import Reach
from cnsearch.networks.templates import Template
from cnsearch.schema.model import Step, Table

Candidates = set[Record] | None
"""The rows that a node can still be. None stands for the whole tuple set."""

_ROWS_A_STEP = 16
"""What one more join in a statement costs, in rows of the budget."""


class _Rooted(NamedTuple):
    template: Template
    tree: Subtree
    rows: Candidates


class _Move(NamedTuple):
    """Branches with one template and one root table, and a step by which they could hang."""

    template: Template
    branches: list[_Rooted]
    step: Step


@dataclass
class _Group:
    """The branches with one template that can hang from one tuple set."""

    template: Template
    branches: list[tuple[tuple[Step, Subtree], Candidates]] = field(default_factory=list)
    rows: Candidates = field(default_factory=set)
    """The rows that any of them hangs from."""


class Lattice:
    def __init__(self, search: Search, records: Records, budget: int) -> None:
        self._search = search
        self._space = search.space
        self._records = records
        self._budget = budget
        self._reach = Reach(search.space)
        self._waiting: list[_Move] = []
        self._groups: dict[tuple[Table, int], dict[Template, _Group]] = {
            (table, words): {}
            for table in search.matches.tables
            for words in search.matches.tuple_sets[table]
            if words
        }

    def networks(self, size: int) -> Iterator[Network]:
        """Those of exactly `size` nodes. Sizes must be asked for in order, from 1."""
        if size % 2 == 0:
            self._hang(self._waiting)  # larger branches are built on all of the smaller
            self._waiting = self._branches(size // 2)
        self._hang(self._take_needed(size))
        for rooted in self._rooted(size, is_whole=True):
            yield Network.of(rooted.tree)

    def _branches(self, size: int) -> list[_Move]:
        """The subtrees of that size, with the steps from their roots that could complete them."""
        alike: dict[tuple[Table, Template], list[_Rooted]] = {}
        for template, tree, rows in self._rooted(size, is_whole=False):
            if self._reach.onward(tree.table, template.words, size):
                listed = self._search.matches.tuple_sets[tree.table][tree.words]
                if rows is None and not listed.is_open and len(listed.places) <= self._budget:
                    rows = set(self._records.matched(tree.table, listed.places))
                alike.setdefault((tree.table, template), []).append(_Rooted(template, tree, rows))
        return [
            _Move(template, branches, step)
            for (table, template), branches in alike.items()
            for step in self._reach.onward(table, template.words, size)
        ]

    def _take_needed(self, size: int) -> list[_Move]:
        """The waiting moves to a centre at which a network of that size could get all its words."""
        moves, self._waiting = self._waiting, []
        if self._space.partial or len({move.step for move in moves}) * _ROWS_A_STEP <= self._budget:
            return moves
        offers: dict[Table, set[tuple[int, int]]] = {move.step.target: set() for move in moves}
        for (table, _), groups in self._groups.items():
            offers.setdefault(table, set()).update((each.words, each.size) for each in groups)
        for template, _, step in moves:
            offers[step.target].add((template.words, template.size))

        @cache
        def can_complete(centre: Table, words: int, room: int) -> bool:
            own = self._space.tuple_sets[centre]
            return any(words | more == self._space.all_words for more in own) or any(
                can_complete(centre, words | more, room - nodes)
                for more, nodes in offers[centre]
                if nodes <= room and more & ~words
            )

        needed: list[_Move] = []
        for move in moves:
            room = size - 1 - move.template.size
            is_needed = can_complete(move.step.target, move.template.words, room)
            (needed if is_needed else self._waiting).append(move)
        return needed

    def _hang(self, wanted: Sequence[_Move]) -> None:
        records = self._records
        moves = [
            (rooted, records.link(step))
            for _, branches, step in wanted
            for rooted in branches
            if not rooted.tree.turns_back(step.reverse)
        ]
        for rooted, link in moves:
            records.want_fields(records.unread(link, rooted.rows or ()))
        records.send()
        spent: dict[Link, float] = {}
        for rooted, link in sorted(moves, key=lambda move: len(move[0].rows or ())):
            self._search.session.deadline.check()
            unknown = records.unknown(link, rooted.rows or ())
            cost = spent.get(link, 0) + len(unknown) * records.fan_out(link)
            if unknown and cost <= self._budget:
                spent[link] = cost
                records.want_partners(link, unknown)
        records.send()
        for rooted, link in moves:
            self._search.session.deadline.check()
            branch = (link.step.reverse, rooted.tree)
            for words, rows in self._above(link, rooted.rows).items():
                groups = self._groups.setdefault((link.step.target, words), {})
                group = groups.setdefault(rooted.template, _Group(rooted.template))
                group.branches.append((branch, rows))
                if rows is None or group.rows is None:
                    group.rows = None
                else:
                    group.rows |= rows

    def _above(self, link: Link, sources: Candidates) -> dict[int, Candidates]:
        """The rows that the step leads to, by tuple set."""
        if sources is None or self._records.unknown(link, sources):
            return dict.fromkeys(self._space.tuple_sets[link.step.target])
        above: dict[int, set[Record]] = {w: set() for w in self._space.tuple_sets[link.step.target]}
        for values in {link.values(source.fields) for source in sources}:
            for record in link.found[values]:
                if record.words in above:  # else the row is newer than the index
                    above[record.words].add(record)
        return {words: rows for words, rows in above.items() if rows}

    def _rooted(self, size: int, *, is_whole: bool) -> Iterator[_Rooted]:
        """Subtrees of `size` nodes that may have rows: whole networks, or branches for larger."""
        for (table, words), by_template in list(self._groups.items()):
            groups = list(by_template.values())
            for template, chosen in self._shapes(Template.single(words), None, groups, size):
                if is_whole:
                    fits = self._space.accepts(template.words) and template.is_minimal()
                    fits = fits and template.is_centred()
                else:
                    fits = 0 != template.words != self._space.all_words
                if fits:
                    for branches, rows in self._fill(chosen, (), None):
                        yield _Rooted(template, Subtree(table, words, branches), rows)

    def _shapes(
        self, template: Template, rows: Candidates, groups: Sequence[_Group], size: int
    ) -> Iterator[tuple[Template, tuple[_Group, ...]]]:
        """Ways to grow `template` to `size` with some of the groups, which are sorted by size."""
        if template.size == size:
            yield template, ()
            return
        self._search.session.deadline.check()
        for number, group in enumerate(groups):
            left = size - template.size - group.template.size
            if left < 0:
                break
            if 0 < left < group.template.size or not group.template.words & ~template.words:
                continue
            grown = template.with_branch(group.template)
            if grown and ((both := _meet(rows, group.rows)) is None or both):
                later = groups[number + 1 :] if left else ()
                for whole, others in self._shapes(grown, both, later, size):
                    yield whole, (group, *others)

    def _fill(
        self, groups: Sequence[_Group], taken: tuple[tuple[Step, Subtree], ...], rows: Candidates
    ) -> Iterator[tuple[tuple[tuple[Step, Subtree], ...], Candidates]]:
        """One branch from each group, such that they meet in some row."""
        if len(taken) == len(groups):
            yield taken, rows
            return
        self._search.session.deadline.check()
        used = [step for step, _ in taken if step.upward]  # Rule 3: a foreign key refers to one row
        for branch, candidates in groups[len(taken)].branches:
            if branch[0] not in used and ((both := _meet(rows, candidates)) is None or both):
                yield from self._fill(groups, (*taken, branch), both)


def _meet(left: Candidates, right: Candidates) -> Candidates:
    if left is None or right is None:
        return right if left is None else left
    return left & right
