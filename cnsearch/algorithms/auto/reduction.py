"""Asking the engine where the moves of a level lead, in as few lookups as will do.

A move to the rows that refer to its root takes a lookup. The way back takes none, if the index has
the root's keys. Every network brings each word to its centre, so on the last level it is enough to
follow one word there, the pivot. The other words' moves are then taken backward, from the rows
that the pivot has reached.
"""

from collections.abc import Iterable, Sequence

from cnsearch.algorithms.auto.domains import Listed
from cnsearch.algorithms.auto.joins import Joins
from cnsearch.algorithms.auto.links import LONG_SCAN, Link
from cnsearch.algorithms.auto.moves import Groups, Move
from cnsearch.algorithms.base import Search
from cnsearch.networks.network import each_word
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Table

Reached = dict[int, Listed | None]
"""For each tuple set in which a centre can be, its possible rows, or None if they are unknown."""

_EXCESS = 4
"""Rows may share their values, or have been looked up before, so some excess is worth a look."""
_FEW_SCANS = 8
"""So many long scans wait for a network that needs them. More would leave too many networks."""


class Reduction:
    def __init__(self, search: Search, joins: Joins, budget: int) -> None:
        self._space = search.space
        self._tuple_sets = search.matches.tuple_sets
        self._deadline = search.deadline
        self._joins = joins
        self._budget = budget

    def listed(self, table: Table, words: int) -> Listed | None:
        """A whole tuple set, if it is small."""
        tuple_set = self._tuple_sets[table][words]
        if tuple_set.is_open or tuple_set.count > self._budget:
            return None
        whole = self._joins.whole(table, words)
        return self._joins.split(whole, whole.size + 1)[0]

    def forward(self, moves: Iterable[Move]) -> None:
        links = self._joins.links
        self._ask((links[m.step], stem.rows) for m in moves for stem in m.stems if stem.rows)

    def backward(self, moves: Iterable[Move], reached: dict[Table, Reached]) -> None:
        links = self._joins.links
        self._ask(
            (links[move.step.reverse], rows)
            for move in moves
            for rows in reached[move.step.target].values()
            if rows
        )

    def pivots(self, moves: Sequence[Move], groups: Groups) -> dict[Table, int]:
        """For each centre where it saves a lookup, a word whose every way there can be followed."""
        by_centre: dict[Table, list[Move]] = {}
        for move in paced(moves, self._deadline):
            by_centre.setdefault(move.step.target, []).append(move)
        pivots = {}
        for table, some in by_centre.items():
            if turning := [move for move in some if self.can_turn(move)]:
                words = self._space.all_words & ~self._out_of_reach(table, some, groups)
                costs = [
                    (len({m.step for m in own}), sum(map(self._cost, own)), 1 << word)
                    for word in paced(each_word(words), self._deadline)
                    if len(own := [m for m in turning if m.template.words >> word & 1])
                    < len(turning)
                ]
                if costs:
                    pivots[table] = min(costs)[-1]
        return pivots

    def can_turn(self, move: Move) -> bool:
        links = self._joins.links
        return not links[move.step].is_indexed and links[move.step.reverse].is_indexed

    def reached(self, table: Table, pivot: int, groups: Groups) -> Reached:
        reached: Reached = {}
        for words in paced(self._space.tuple_sets[table], self._deadline):
            if words & pivot:
                reached[words] = self.listed(table, words)
                continue
            every = [g.rows for g in groups.get((table, words), ()) if g.template.words & pivot]
            known = [rows for rows in every if rows is not None]
            if every:
                is_known = len(known) == len(every)
                reached[words] = self._joins.listed(frozenset().union(*known)) if is_known else None
        return reached

    def _out_of_reach(self, table: Table, moves: Iterable[Move], groups: Groups) -> int:
        """The words that can come to the table in rows that are too many to list."""
        words = 0
        for move in paced(moves, self._deadline):
            if not all(stem.rows for stem in move.stems) or self._cost(move) > self._budget:
                words |= move.template.words
        for own in paced(self._space.tuple_sets[table], self._deadline):
            if own & ~words and not self.listed(table, own):
                words |= own
            for group in groups.get((table, own), ()):
                if group.template.words & ~words and group.rows is None:
                    words |= group.template.words
        return words

    def _cost(self, move: Move) -> float:
        link = self._joins.links[move.step]
        rows = sum([stem.rows.size for stem in move.stems if stem.rows])
        return rows / _EXCESS if link.is_indexed else rows * link.partners.fan_out

    def _ask(self, steps: Iterable[tuple[Link, Listed]]) -> None:
        """For each link, as many of the cheapest as the budget allows."""
        joins, budget = self._joins, self._budget
        sizes = {step: step[1].size for step in paced(steps, self._deadline)}
        pending = [
            (link, rows)
            for link, rows in paced(sorted(sizes, key=sizes.__getitem__), self._deadline)
            if rows.size * link.partners.fan_out <= _EXCESS * budget
        ]
        if 0 < len(scans := {link for link, _ in pending if link.scan > LONG_SCAN}) <= _FEW_SCANS:
            pending = [(link, rows) for link, rows in pending if link not in scans]
        spent: dict[Link, float] = {}
        while pending:
            asked, pending = pending, []
            for link, rows in paced(asked, self._deadline):
                if not (needs := joins.needs(link, rows)):
                    continue
                if needs.unread:
                    joins.links.want(link, needs)
                    pending.append((link, rows))
                elif spent.get(link, 0) + len(needs.unknown) * link.partners.fan_out <= budget:
                    spent[link] = spent.get(link, 0) + joins.links.want(link, needs)
            joins.links.send(speculative=True)
