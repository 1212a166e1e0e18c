"""Growing the trees that can enter the top k, a node at a time.

All shapes take their steps together, and share the statements.
"""

from collections.abc import Iterable
from itertools import pairwise
from math import inf

import numpy as np

from cnsearch.algorithms.auto.bulk.anchors import Ladder
from cnsearch.algorithms.auto.bulk.edges import Edges, Waiting
from cnsearch.algorithms.auto.bulk.offers import Offers
from cnsearch.algorithms.auto.bulk.planner import Planner, Turn
from cnsearch.algorithms.auto.bulk.rows import Rows, TooMany
from cnsearch.algorithms.auto.bulk.sets import Floats, Numbers
from cnsearch.algorithms.auto.bulk.shapes import Path, Stage
from cnsearch.algorithms.auto.bulk.trees import Trees
from cnsearch.algorithms.auto.joins import Joins
from cnsearch.algorithms.base import Search

_MOST_CELLS = 12_000_000
"""Of trees times words in one pass. It bounds the memory."""
_COSTLY = 3000
"""A step that reads more rows than this, and than all steps so far, waits for the cheaper ones."""


class Growth:
    def __init__(self, search: Search, joins: Joins) -> None:
        self._search = search
        self._rows = rows = Rows(search, joins)
        self._edges = Edges(search, joins, rows)
        self._ladder = Ladder(rows.sets, search.matches.tables)
        self._planner = Planner(search, rows, self._edges, self._ladder)
        self._offers = Offers(search, rows)
        self._cells = 0
        self._work: list[Waiting[None]] = []
        self._limit = inf
        self._put_off: list[Trees] = []

    def run(self, stages: Iterable[Stage], most_read: int) -> None:
        """Each is a shape with no node placed.

        Cheap work goes first, as the trees that it finds may spare some of the rest.
        """
        self._edges.reader.most_read = most_read
        try:
            self._limit = max(_COSTLY, self._edges.reader.rows_read)
            tried = self._pass([], sorted(stages, key=self._offers.mark), may_try=True)
            self._limit = inf
            self._pass(self._put_off, tried, may_try=False)
        finally:
            self._work, self._put_off = [], []

    def _pass(
        self, begun: Iterable[Trees], stages: Iterable[Stage], *, may_try: bool
    ) -> list[Stage]:
        """Returns the stages that have had only a trial."""
        waiting, tried, self._cells = [], [], 0
        for trees in begun:
            self._work = [self._grow(self._promising(trees))]
            waiting += self._until_waiting()
        for stage in stages:
            self._search.deadline.check()
            nothing = Trees.empty(stage, len(self._search.matches.query.terms))
            if self._promising(nothing).size:
                start = self._planner.start(nothing, self._offers.mark(stage), may_try=may_try)
                tried += [stage] * start.is_trial
                self._work = [self._first(nothing, *each) for each in start.cuts.items()]
                waiting += self._until_waiting()
        while waiting:
            self._edges.advance()
            self._work = waiting[::-1]
            waiting = self._until_waiting()
        return tried

    def _until_waiting(self) -> list[Waiting[None]]:
        waiting = []
        while self._work:
            self._search.deadline.check()
            if next(each := self._work.pop(), True) is None:
                waiting.append(each)
        return waiting

    def _first(self, nothing: Trees, position: int, cuts: Floats) -> Waiting[None]:
        if len(rows := self._rows[nothing.stage.shape.nodes[position].table].best(cuts)):
            yield from self._grow(self._with(nothing, position, 0 * rows, rows))

    def _grow(self, trees: Trees) -> Waiting[None]:
        while trees.size and trees.stage.later:
            self._search.deadline.check()
            way = self._planner.next(trees, self._offers.mark(trees.stage), self._limit)
            if way is None:
                self._put_off.append(trees)
                return
            if isinstance(way, Turn):
                self._work += [self._meet(trees.where(way.is_turned), *end) for end in way.ends]
                trees = trees.where(~way.is_turned)
            else:
                pairs = yield from self._edges.follow(way.steps[0], trees.rows_of(way.start))
                trees = self._with(trees, way.nodes[0], *pairs)
        if trees.size:
            self._offers.offer(trees)

    def _meet(self, trees: Trees, path: Path, cuts: Floats) -> Waiting[None]:
        """Join the path back from the rows at its end that reach the cut of their tuple set."""
        ends, every = self._rows[path.steps[-1].target].best(cuts), []
        for step in reversed(path.steps):
            every.append((yield from self._edges.leading_to(step, ends)))
            ends = every[-1].distinct_sources
        for start, position in pairwise((path.start, *path.nodes)):
            if trees.size:
                trees = self._with(trees, position, *every.pop().of(trees.rows_of(start)))
        yield from self._grow(trees)

    def _with(self, trees: Trees, position: int, which: Numbers, rows: Numbers) -> Trees:
        """The trees at `which`, each with one more row, as far as they are still of use."""
        own = self._rows[trees.stage.shape.nodes[position].table]
        words = own.words.take(rows)
        if not len(at := self._fitting(trees, position, which, rows, words)):
            return trees.at(at)
        if len(at) < len(rows):
            which, rows, words = which.take(at), rows.take(at), words.take(at)
        trees = trees.with_rows(position, which, rows, words, own.quality(rows, words))
        trees = self._promising(trees)
        self._cells += trees.sums.size
        if self._cells > _MOST_CELLS:
            raise TooMany
        return trees

    def _promising(self, trees: Trees) -> Trees:
        stage = trees.stage
        most = trees.most(self._ladder.caps(stage)) if stage.later else trees.means.sum(axis=0)
        return trees.where(most >= self._offers.mark(stage))

    def _fitting(
        self, trees: Trees, position: int, which: Numbers, rows: Numbers, words: Numbers
    ) -> Numbers:
        """Where a row is new to its tree, brings the last of the words just if it is last, and
        leaves each leaf a word of its own."""
        if not len(rows):
            return rows
        stage, held, nodes = trees.stage, trees.held.take(which), trees.stage.shape.nodes
        every, after = self._search.space.all_words, held | words  # negative for an excluded row
        fits = after == every if len(stage.later) == 1 else after.view(np.uintp) < every
        if position in stage.leaves:
            fits &= after != held
        for other in stage.placed:
            if nodes[other].table is nodes[position].table:
                fits &= trees.rows_of(other).take(which) != rows
            if other in stage.leaves:
                fits &= trees.own_words(other).take(which) & ~words != 0
        return fits.nonzero()[0]
