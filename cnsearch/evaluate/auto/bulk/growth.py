"""Growing the trees that can enter the top k, a node at a time.

All shapes take their steps together, and share the statements.
"""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from cnsearch.evaluate.auto.bulk.anchors import Ladder
from cnsearch.evaluate.auto.bulk.edges import Edges, Waiting
from cnsearch.evaluate.auto.bulk.offers import Offers
from cnsearch.evaluate.auto.bulk.planner import Planner, Turn
from cnsearch.evaluate.auto.bulk.rows import Rows, TooMany
from cnsearch.evaluate.auto.bulk.sets import Floats, Numbers
from cnsearch.evaluate.auto.bulk.shapes import Path, Stage
from cnsearch.evaluate.auto.bulk.trees import Trees
from cnsearch.evaluate.auto.joins import Joins
from cnsearch.evaluate.search import Search

_MOST_CELLS = 12_000_000
"""Of trees times words in one pass. It bounds the memory."""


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

    def run(self, stages: Iterable[Stage]) -> None:
        """Each is a shape with no node placed."""
        try:
            tried = self._pass(sorted(stages, key=lambda stage: stage.cost), may_try=True)
            self._pass(tried, may_try=False)
        finally:
            self._work = []

    def _pass(self, stages: Iterable[Stage], *, may_try: bool) -> list[Stage]:
        """Returns those that have had only a trial."""
        waiting, tried, self._cells = [], [], 0
        for stage in stages:
            nothing = Trees.empty(stage, len(self._search.matches.query.terms))
            if nothing.most(self._ladder.caps(stage)) >= (mark := self._offers.mark(stage)):
                start = self._planner.start(nothing, mark, may_try=may_try)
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
            self._search.session.deadline.check()
            if next(each := self._work.pop(), True) is None:
                waiting.append(each)
        return waiting

    def _first(self, nothing: Trees, position: int, cuts: Floats) -> Waiting[None]:
        rows = self._rows[nothing.stage.shape.nodes[position].table].best(cuts)
        yield from self._grow(self._with(nothing, position, 0 * rows, rows))

    def _grow(self, trees: Trees) -> Waiting[None]:
        while trees.size and trees.stage.later:
            way = self._planner.next(trees, self._offers.mark(trees.stage))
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
        if not len(at := self._fitting(trees, position, which, rows)):
            return trees.at(at)
        stage, rows = trees.stage.with_node(position), rows.take(at)
        own = self._rows[stage.shape.nodes[position].table]
        words, quality = own.words.take(rows), own.quality(rows)
        trees = trees.at(which.take(at)).with_rows(stage, rows, words, quality)
        most = trees.most(self._ladder.caps(stage)) if stage.later else trees.means.sum(axis=0)
        trees = trees.where(most >= self._offers.mark(stage))
        self._cells += trees.sums.size
        if self._cells > _MOST_CELLS:
            raise TooMany
        is_minimal, once = np.ones(trees.size, np.bool_), trees.held_once()
        for leaf in set(stage.placed).intersection(stage.leaves):
            is_minimal &= self._words(stage, leaf, trees.rows_of(leaf)) & once != 0
        return trees.where(is_minimal)

    def _words(self, stage: Stage, position: int, rows: Numbers) -> Numbers:
        return self._rows[stage.shape.nodes[position].table].words.take(rows)

    def _fitting(self, trees: Trees, position: int, which: Numbers, rows: Numbers) -> Numbers:
        """Where a row is new to its tree, and brings the last of the words just if it is last."""
        if not len(which):
            return which
        stage, held = trees.stage, trees.held.take(which)
        words = self._words(stage, position, rows)
        is_complete = held | words == self._search.space.all_words
        fits = (words >= 0) & (is_complete == (len(stage.later) == 1))
        if position in stage.leaves:
            fits &= words & ~held != 0
        for other in stage.placed:
            if stage.shape.nodes[other].table is stage.shape.nodes[position].table:
                fits &= trees.rows_of(other).take(which) != rows
        return np.flatnonzero(fits)
