"""Listing only the candidate networks that neither the data nor their scores rule out.

Every network is rooted at its centroid, so it is a centre with branches of at most half its size.
Branches are grown from the leaves inward, a level at a time, and each is shared by all the networks
that have it. One statement takes every branch of a level one join further, which tells the rows
that it can hang from (the semijoin phase of the book's section 2.3.1). A branch that hangs from no
row is dropped, and nothing is built on it. A network is listed if its branches meet in some row,
and the best rows along them could enter the top k.

That work is done on speculation, so it is left out where it would not pay:

- The largest branches go only to centres at which others could bring the remaining words.
- A branch whose join would read many rows, or scan a large table, is taken to hang from any row.
- So is a whole level, if scores alone leave only a few networks.
- When a level has many steps, as around a hub, each waits for the first size that can use it.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice

from cnsearch.algorithms.auto.branches import Branch, Candidates, Group, Stem, fillings, shapes
from cnsearch.algorithms.auto.domains import Listed, best_score
from cnsearch.algorithms.auto.joins import Joins, Pairs
from cnsearch.algorithms.auto.moves import Groups, Move, needed_for
from cnsearch.algorithms.auto.reduction import Reached, Reduction
from cnsearch.algorithms.base import Search
from cnsearch.networks.reach import Reach
from cnsearch.networks.templates import Template
from cnsearch.schema.model import Step, Table

_FEW_NETWORKS = 30
_ROWS_A_STEP = 2
"""A level has many steps once each would get fewer rows of the budget than this."""


class Lattice:
    def __init__(self, search: Search, joins: Joins, budget: int) -> None:
        self._search = search
        self._space = search.space
        self._deadline = search.deadline
        self._joins = joins
        self._budget = budget
        self._reduction = Reduction(search, joins, budget)
        self._reach = Reach(search.space)
        self._size = 0
        self._waiting: list[Move] = []
        self._groups: Groups = {
            (table, words): ()
            for table in search.matches.tables
            for words in search.matches.tuple_sets[table]
            if words
        }

    def networks(self, size: int) -> Iterator[tuple[int, Stem]]:
        """Those of exactly `size` nodes, each with a bound. Ask for rising sizes."""
        for skipped in range(self._size + 1, size):
            self.networks(skipped)  # for its branches
        space, self._size = self._space, size
        if size % 2 == 0:
            self._take(self._waiting)  # larger branches are built on all of the smaller
            self._waiting = self._moves(size // 2)
            if size + 2 > space.max_size and not space.partial:
                self._waiting = self._needed_for(space.max_size, self._waiting)[0]
        moves, later = self._waiting, list[Move]()
        if len({m.step for m in moves}) * _ROWS_A_STEP > self._budget and not space.partial:
            moves, later = self._needed_for(size, moves)
        if moves and self._search.top.is_full:
            few = list(islice(self._networks(self._hung(moves), size), _FEW_NETWORKS + 1))
            if len(few) <= _FEW_NETWORKS:
                return iter(few)
        self._take(moves, are_last=size // 2 == space.max_size // 2 and not later)
        self._waiting = later
        return self._networks(self._groups, size)

    def _needed_for(self, size: int, moves: Sequence[Move]) -> tuple[list[Move], list[Move]]:
        return needed_for(size, moves, self._groups, self._space, self._deadline)

    def _networks(self, every: Groups, size: int) -> Iterator[tuple[int, Stem]]:
        scorer, is_enough = self._search.scorer, self._search.top.admits_tie
        wanted = 0 if self._space.partial else self._space.all_words
        for table, template, groups in self._shapes(every, size, wanted):
            if not (template.words and template.is_minimal() and template.is_centred()):
                continue
            offset, (weight, *below) = scorer.outline(_words(template, groups))
            weights = iter(below)
            options = [group.by_gain(tuple(islice(weights, len(group.words)))) for group in groups]
            best = self._joins.whole(table, template.root).best
            start = offset + weight * best
            for bound, branches, rows in fillings(options, is_enough, self._deadline, start):
                bound -= scorer.node_cost(table, _referring(branches))
                listed = self._joins.listed(rows) if rows else None
                if listed:
                    bound -= weight * (best - listed.best)
                if is_enough(bound):
                    yield bound, Stem(table, template.root, branches, listed)

    def _moves(self, size: int) -> list[Move]:
        """The subtrees of that size, with the steps from their roots that could complete them."""
        moves = []
        for table, template, groups in self._shapes(self._groups, size, 0):
            if not 0 != template.words != self._space.all_words:
                continue
            if steps := self._reach.onward(table, template.words, size):
                options = [[(0, branch) for branch in group.branches] for group in groups]
                stems = [
                    Stem(table, template.root, branches, self._listed(table, template.root, rows))
                    for _, branches, rows in fillings(options, lambda _: True, self._deadline)
                ]
                words = _words(template, groups)
                for step in steps:
                    if able := [s for s in stems if s.takes(step)] if step.upward else stems:
                        moves.append(Move(template, words, able, step))
        return moves

    def _listed(self, table: Table, words: int, rows: Candidates) -> Listed | None:
        return self._reduction.listed(table, words) if rows is None else self._joins.listed(rows)

    def _shapes(
        self, every: Groups, size: int, wanted: int
    ) -> Iterator[tuple[Table, Template, tuple[Group, ...]]]:
        for (table, words), groups in every.items():
            self._deadline.check()
            if size == 1 or not groups:
                if size == 1 and not wanted & ~words:
                    yield table, Template.single(words), ()
                continue
            lacking = wanted & ~words
            for group in groups if lacking else ():
                lacking &= ~group.template.words
            if lacking:
                continue
            root = Template.single(words)
            for template, chosen in shapes(root, None, groups, size, wanted, self._deadline):
                yield table, template, chosen

    def _take(self, moves: Sequence[Move], *, are_last: bool = False) -> None:
        if not moves:
            return
        reduction, forward, backward = self._reduction, list[Move](), list[Move]()
        pivots = (
            reduction.pivots(moves, self._groups) if are_last and not self._space.partial else {}
        )
        for move in moves:
            self._deadline.check()
            lacks_pivot = pivots.get(move.step.target, 0) & ~move.template.words
            (backward if lacks_pivot and reduction.can_turn(move) else forward).append(move)
        reduction.forward(forward)
        self._groups = self._hung(forward)
        if backward:
            reached = {t: reduction.reached(t, pivot, self._groups) for t, pivot in pivots.items()}
            reduction.backward(backward, reached)
            self._groups = self._hung(backward, reached)

    def _hung(self, moves: Sequence[Move], reached: dict[Table, Reached] | None = None) -> Groups:
        """The groups so far, and the branches that the moves make by what is known now."""
        level: dict[tuple[Table, int], dict[Template, Group]] = {}
        for move in moves:
            step, template = move.step, move.template
            for stem in move.stems:
                self._deadline.check()
                ends = (
                    self._ahead(stem, step)
                    if reached is None
                    else self._behind(stem, step, reached[step.target])
                )
                for words, branch in self._branches(stem, step, ends) if ends else ():
                    new = level.setdefault((step.target, words), {})
                    if template not in new:
                        new[template] = Group(template, move.words)
                    new[template].branches.append(branch)
        return {
            **self._groups,
            **{at: [*self._groups.get(at, ()), *new.values()] for at, new in level.items()},
        }

    def _ahead(self, stem: Stem, step: Step) -> Mapping[int, Pairs | None]:
        """For each tuple set that the step may lead to, the pairs if they are known."""
        joins, sets = self._joins, self._space.tuple_sets[step.target]
        if stem.rows is None or (along := joins.along(joins.links[step], stem.rows)) is None:
            return dict.fromkeys(sets)
        # Rows in no tuple set are excluded, or newer than the index.
        return {words: pairs for words, pairs in along.items() if words in sets} if along else along

    def _behind(self, stem: Stem, step: Step, reached: Reached) -> Mapping[int, Pairs | None]:
        """The same, but only for the rows that have been reached, and starting from them."""
        joins, link, ends = self._joins, self._joins.links[step.reverse], dict[int, Pairs | None]()
        for words, rows in reached.items():
            self._deadline.check()
            if rows is None or (along := joins.along(link, rows)) is None:
                ends[words] = None
                continue
            pairs = along.get(stem.words)
            if pairs and (pairs := joins.within(pairs, 1, stem.rows) if stem.rows else pairs):
                ends[words] = Pairs(*reversed(pairs.sides))
        return ends

    def _branches(
        self, stem: Stem, step: Step, ends: Mapping[int, Pairs | None]
    ) -> Iterator[tuple[int, Branch]]:
        below: tuple[int, ...] = ()
        referring: tuple[Step, ...] = () if step.upward else (step,)
        cost = 0
        for branch in stem.branches:
            below += branch.tops
            cost += branch.cost
            if not branch.step.upward:
                referring += (branch.step,)
        cost += self._search.scorer.node_cost(stem.table, referring)
        for words, pairs in ends.items():
            self._deadline.check()
            if pairs:
                rows, top = frozenset(pairs.sides[1]), best_score(pairs.sides[0])
            else:
                rows, top = None, (stem.rows or self._joins.whole(stem.table, stem.words)).best
            yield words, Branch(step.reverse, stem, pairs, rows, (top, *below), cost)


def _words(template: Template, groups: Sequence[Group]) -> tuple[int, ...]:
    return template.root, *chain.from_iterable([group.words for group in groups])


def _referring(branches: Sequence[Branch]) -> tuple[Step, ...]:
    return tuple([branch.step for branch in branches if not branch.step.upward])
