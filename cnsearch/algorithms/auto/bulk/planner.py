"""Choosing where trees start, and whether they go on or are joined back from their anchors.

Costs are rough counts of the rows that are read. They never change an answer.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.auto.bulk.anchors import Ladder
from cnsearch.algorithms.auto.bulk.edges import KNOWN_COST, Edges
from cnsearch.algorithms.auto.bulk.rows import Rows, TooMany
from cnsearch.algorithms.auto.bulk.sets import Flags, Floats, Numbers
from cnsearch.algorithms.auto.bulk.shapes import Path
from cnsearch.algorithms.auto.bulk.trees import Caps, Trees
from cnsearch.algorithms.base import Search
from cnsearch.schema.model import Step, Table

_CHEAP = 60
"""A step that costs no more is taken without looking for a better way."""
_ONWARD = 1.5
"""A step ahead seldom ends the work, so it counts so many times."""
_HEAVY, _TRIAL = 30_000, 4000
"""A start that costs so much comes after a trial that costs so much."""
_SAMPLE, _LAST_SAMPLE = 12, 100
"""So many trees stand for all in choosing anchors, and in choosing them for a last node."""
_MOST_CELLS = 2_000_000
"""Bounds the memory for holding each tree against each tuple set."""
_ENDS = 4.0 ** np.arange(2, 9)
"""How many of the last table's best rows may be joined back."""


class Turn(NamedTuple):
    """Each of some trees can enter the top k only with a row at the end of one of some paths."""

    is_turned: Flags
    ends: list[tuple[Path, Floats]]
    """With the quality that such a row has at least, for each tuple set."""
    cost: float = 0
    anchors: Sequence[tuple[tuple[Step, ...], Floats]] = ()
    """For each word, about how many rows are joined back over some steps."""


class Start(NamedTuple):
    cuts: dict[int, Floats]
    """By node, the quality that its first rows have at least, for each tuple set."""
    is_trial: bool
    """It has only the best of the rows that are needed. What they find may spare the others."""


class Planner:
    def __init__(self, search: Search, rows: Rows, edges: Edges, ladder: Ladder) -> None:
        self._sizes = search.matches.sizes
        self._sets = rows.sets
        self._edges = edges
        self._ladder = ladder
        self._paid: dict[tuple[Step, ...], Floats] = {}
        """For each word, how many anchors have already been joined back over those steps."""
        self._backs: dict[tuple[Step, ...], Floats] = {}

    def start(self, nothing: Trees, mark: float, *, may_try: bool) -> Start:
        """The anchors of the tree with no rows."""
        stage, ladder = nothing.stage, self._ladder
        counts = np.array([ladder.counts(node.table) for node in stage.shape.nodes])
        around = stage.shape.neighbours
        each = [1 + min([self._edges.row_cost(step) for step, _ in steps]) for steps in around]
        levels, costs, caps = ladder.choices(nothing, counts * np.array(each)[:, None, None])
        most = nothing.most(Caps(stage, caps))[:, 0]
        best = np.where(most < mark, costs, np.inf).argmin()
        if is_trial := bool(may_try and costs[best] > _HEAVY):
            best = np.where(costs <= _TRIAL, most, np.inf).argmin()
        chosen = levels[best]
        if np.take_along_axis(counts, chosen[:, None], axis=1).sum() > self._edges.reader.most_read:
            raise TooMany
        nodes = stage.unlike if (chosen == chosen[0]).all() else stage.later
        return Start(
            {at: self._cuts(stage.shape.nodes[at].table, chosen[at]) for at in nodes}, is_trial
        )

    def next(self, trees: Trees, mark: float, limit: float) -> Path | Turn | None:
        """The cheapest single step, unless a turn pays for some of the trees.

        None if that costs more than `limit`.
        """
        paths = trees.stage.next_steps
        costs = [self._edges.cost(path.steps[0], trees.rows_of(path.start)) for path in paths]
        path = paths[costs.index(ahead := min(costs))]
        if ahead <= _CHEAP:
            return path
        cells = trees.size * len(self._sets(path.steps[0].target).words)
        if len(trees.stage.later) == 1 and cells <= _MOST_CELLS:
            turn = self._last_turn(trees, mark, ahead, path)
        else:
            turn = self._turn(trees, mark, _ONWARD * ahead)
        if not (turn and turn.is_turned.any()):
            return path if ahead <= limit else None
        if turn.cost > limit:
            return None
        for steps, counts in turn.anchors:
            self._pay(steps, counts)
        return turn

    def _turn(self, trees: Trees, mark: float, ahead: float) -> Turn | None:
        stage, sample = trees.stage, trees.sample(_SAMPLE)
        paths = [stage.paths[position] for position in stage.later]
        backs = np.array([self._back(path.steps) for path in paths])
        levels, costs, caps = self._ladder.choices(sample, backs)
        if not len(cheap := (costs < ahead).nonzero()[0]):
            return None
        gains = (sample.most(Caps(stage, caps[cheap])) < mark).mean(axis=1) * ahead - costs[cheap]
        if gains.max() <= 0:
            return None
        best, ends, anchors = int(cheap[gains.argmax()]), [], []
        for path, own in zip(paths, levels[best], strict=True):
            table = path.steps[-1].target
            if (counts := self._ladder.counts(table)[own, np.arange(len(own))]).any():
                ends.append((path, self._cuts(table, own)))
                anchors.append((path.steps, counts))
        return Turn(trees.most(Caps(stage, caps[best])) < mark, ends, costs[best], anchors)

    def _cuts(self, table: Table, levels: Numbers) -> Floats:
        return self._sets(table).cuts(self._ladder.cuts.take(levels))

    def _back(self, steps: tuple[Step, ...]) -> Floats:
        """The cost of coming back from the anchors at the end, by level and word."""
        if steps not in self._backs:
            counts = self._ladder.counts(steps[-1].target)
            cost, each, most = 0 * counts, 1.0, np.inf
            for at in reversed(range(len(steps))):
                back, new = steps[at].reverse, np.maximum(counts - self._paid.get(steps[at:], 0), 0)
                cost += np.minimum(new * each, most) * self._edges.row_cost(back)
                each, most = each * self._edges.fan_out(back), self._sizes[back.target]
                cost += counts * (each * KNOWN_COST)
            self._backs[steps] = cost
        return self._backs[steps]

    def _pay(self, steps: tuple[Step, ...], counts: Floats) -> None:
        for last in (steps[at:] for at in range(len(steps))):
            if (counts > (paid := self._paid.get(last, 0))).any():
                self._paid[last] = np.maximum(paid, counts)
                self._backs.clear()

    def _last_turn(self, trees: Trees, mark: float, ahead: float, path: Path) -> Turn | None:
        """For a last node, each tree says just which tuple sets will do, and from what quality."""
        [step] = path.steps
        sets, back = self._sets(step.target), self._edges.row_cost(step.reverse)
        needed = trees.needed(mark, sets.words)
        is_reached = needed <= sets.best
        if not (is_possible := is_reached.any(axis=1)).all():
            return Turn(np.asarray(~is_possible), [])
        if not len(mosts := _ENDS[_ENDS * back < 4 * ahead]):
            return None
        sample = needed[:: 1 + trees.size // _LAST_SAMPLE]
        is_few = sets.counts(sample).sum(axis=1) <= mosts[:, None]
        cuts = np.where(is_few[..., None], sample, np.inf).min(axis=1)
        costs = back * sets.counts(cuts).sum(axis=1) + ahead * (1 - is_few.mean(axis=1))
        if costs[best := costs.argmin()] >= ahead:
            return None
        return Turn(
            ~(is_reached & (needed < cuts[best])).any(axis=1), [(path, cuts[best])], costs[best]
        )
