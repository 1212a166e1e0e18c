"""Growing the trees that can reach the threshold, a node at a time.

All shapes take their steps together, and share the statements.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from cnsearch.algorithms.auto.bulk.adjacency import AdjacencyLists, Resumable
from cnsearch.algorithms.auto.bulk.anchors import QualityLevels
from cnsearch.algorithms.auto.bulk.feeder import TopFeeder
from cnsearch.algorithms.auto.bulk.limits import MAX_CELLS, TooLargeForBulk
from cnsearch.algorithms.auto.bulk.planner import BulkPlanner, ReverseJoin
from cnsearch.algorithms.auto.bulk.rows import NumberedRows
from cnsearch.algorithms.auto.bulk.sets import Floats, Numbers
from cnsearch.algorithms.auto.bulk.shapes import PartialShape, Route
from cnsearch.algorithms.auto.bulk.trees import PartialTrees
from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.joins import Joins


class TreeGrower:
    def __init__(self, search: Search, joins: Joins) -> None:
        self._search = search
        self._rows = rows = NumberedRows(search, joins)
        self._adjacency = AdjacencyLists(search, joins, rows)
        self._levels = QualityLevels(rows.sets, search.matches.tables)
        self._planner = BulkPlanner(search, rows, self._adjacency, self._levels)
        self._feeder = TopFeeder(search, rows)
        self._cells = 0
        self._work: list[Resumable[None]] = []

    def run(self, shapes: Iterable[PartialShape]) -> None:
        """Offer the best trees of the shapes, none of whose nodes is placed yet.

        A shape with a costly start gets only a probe in the first pass. The trees of that pass
        raise the threshold for the second.
        """
        try:
            probed = self._pass(sorted(shapes, key=self._feeder.threshold), may_probe=True)
            self._pass(probed, may_probe=False)
        finally:
            self._work = []

    def _pass(self, partials: Iterable[PartialShape], *, may_probe: bool) -> list[PartialShape]:
        """Grow the shapes' trees. Returns the shapes that have had only a probe."""
        waiting, probed, self._cells = [], [], 0
        for partial in partials:
            self._search.deadline.check()
            nothing = PartialTrees.empty(partial, len(self._search.matches.query.terms))
            if self._promising(nothing).size:
                start = self._planner.start(
                    nothing, self._feeder.threshold(partial), may_probe=may_probe
                )
                probed += [partial] * start.is_probe
                self._work = [self._first(nothing, *each) for each in start.cuts.items()]
                waiting += self._until_waiting()
        while waiting:
            self._adjacency.advance()
            self._work = waiting[::-1]
            waiting = self._until_waiting()
        return probed

    def _until_waiting(self) -> list[Resumable[None]]:
        waiting = []
        while self._work:
            self._search.deadline.check()
            if next(each := self._work.pop(), True) is None:
                waiting.append(each)
        return waiting

    def _first(self, nothing: PartialTrees, position: int, cuts: Floats) -> Resumable[None]:
        if len(rows := self._rows[nothing.partial.shape.nodes[position].table].best(cuts)):
            yield from self._grow(self._with(nothing, position, 0 * rows, rows))

    def _grow(self, trees: PartialTrees) -> Resumable[None]:
        while trees.size and trees.partial.later:
            self._search.deadline.check()
            way = self._planner.next(trees, self._feeder.threshold(trees.partial))
            if isinstance(way, ReverseJoin):
                self._work += [
                    self._join_back(trees.where(way.is_reversed), *end) for end in way.ends
                ]
                trees = trees.where(~way.is_reversed)
            else:
                pairs = yield from self._adjacency.follow(way.steps[0], trees.rows_of(way.start))
                trees = self._with(trees, way.nodes[0], *pairs)
        if trees.size:
            self._feeder.offer(trees)

    def _join_back(self, trees: PartialTrees, route: Route, cuts: Floats) -> Resumable[None]:
        """Join the route backward, from its last table's rows that reach their set's cut."""
        ends, every = self._rows[route.steps[-1].target].best(cuts), []
        for step in reversed(route.steps):
            every.append((yield from self._adjacency.leading_to(step, ends)))
            ends = every[-1].distinct_sources
        for start, position in pairwise((route.start, *route.nodes)):
            if trees.size:
                trees = self._with(trees, position, *every.pop().of(trees.rows_of(start)))
        yield from self._grow(trees)

    def _with(
        self, trees: PartialTrees, position: int, which: Numbers, rows: Numbers
    ) -> PartialTrees:
        """The trees at `which`, each with one of `rows` added, less those that are ruled out."""
        own = self._rows[trees.partial.shape.nodes[position].table]
        words = own.words.take(rows)
        if not len(at := self._fitting(trees, position, which, rows, words)):
            return trees.at(at)
        if len(at) < len(rows):
            which, rows, words = which.take(at), rows.take(at), words.take(at)
        trees = trees.with_rows(position, which, rows, words, own.quality(rows, words))
        trees = self._promising(trees)
        self._cells += trees.sums.size
        TooLargeForBulk.check(self._cells, MAX_CELLS)
        return trees

    def _promising(self, trees: PartialTrees) -> PartialTrees:
        """The trees whose upper bound reaches the threshold."""
        partial = trees.partial
        most = (
            trees.most(self._levels.bounds(partial)) if partial.later else trees.means.sum(axis=0)
        )
        return trees.where(most >= self._feeder.threshold(partial))

    def _fitting(
        self, trees: PartialTrees, position: int, which: Numbers, rows: Numbers, words: Numbers
    ) -> Numbers:
        """The positions of the rows that keep their trees minimal.

        Such a row is new to its tree, completes the words exactly if it is the last node, and
        leaves each leaf a word of its own.
        """
        if not len(rows):
            return rows
        partial, held, nodes = trees.partial, trees.held.take(which), trees.partial.shape.nodes
        every, after = self._search.space.all_words, held | words  # negative for an excluded row
        fits = after == every if len(partial.later) == 1 else after.view(np.uintp) < every
        if position in partial.leaves:
            fits &= after != held
        for other in partial.placed:
            if nodes[other].table is nodes[position].table:
                fits &= trees.rows_of(other).take(which) != rows
            if other in partial.leaves:
                fits &= trees.own_words(other).take(which) & ~words != 0
        return fits.nonzero()[0]
