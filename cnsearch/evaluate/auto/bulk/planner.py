"""Choosing where trees start, and whether they go on or are joined back from their anchors.

Costs are rough counts of the rows that are read. They never change an answer.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.evaluate.auto.bulk.anchors import Ladder
from cnsearch.evaluate.auto.bulk.edges import KNOWN_COST, Edges
from cnsearch.evaluate.auto.bulk.reader import MOST_READ
from cnsearch.evaluate.auto.bulk.rows import Rows, TooMany
from cnsearch.evaluate.auto.bulk.sets import Flags, Floats
from cnsearch.evaluate.auto.bulk.shapes import Path
from cnsearch.evaluate.auto.bulk.trees import Trees
from cnsearch.evaluate.search import Search
from cnsearch.schema.model import Step

_CHEAP = 60
"""A step that costs no more is taken without looking for a better way."""
_ONWARD = 1.5
"""A step ahead seldom ends the work, so it counts so many times."""
_HEAVY, _TRIAL = 30_000, 4000
"""A start that costs so much comes after a trial that costs so much."""
_SAMPLE = 12
_MOST_CELLS = 2_000_000
"""Bounds the memory for holding each tree against each tuple set."""
_ENDS = 4.0 ** np.arange(2, 9)
"""How many of the last table's best rows may be joined back."""


class Turn(NamedTuple):
    """Each of some trees can enter the top k only with a row at the end of one of some paths."""

    is_turned: Flags
    ends: list[tuple[Path, Floats]]
    """With the quality that such a row has at least, for each tuple set."""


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

    def start(self, nothing: Trees, mark: float, *, may_try: bool) -> Start:
        """The anchors of the tree with no rows."""
        stage, choices = nothing.stage, self._ladder.choices(nothing)
        around = stage.shape.neighbours
        each = [1 + min([self._edges.row_cost(step) for step, _ in steps]) for steps in around]
        most, costs = nothing.most(choices.caps)[:, 0], choices.counts.sum(axis=2) @ each
        best = np.where(most < mark, costs, np.inf).argmin()
        if is_trial := bool(may_try and costs[best] > _HEAVY):
            best = np.where(costs <= _TRIAL, most, np.inf).argmin()
        if choices.counts[best].sum() > MOST_READ:
            raise TooMany
        cuts = choices.cuts[best]
        nodes = stage.unlike if (cuts == cuts[0]).all() else stage.later
        sets = {at: self._sets(stage.shape.nodes[at].table) for at in nodes}
        return Start({at: each.cuts(cuts[at]) for at, each in sets.items()}, is_trial)

    def next(self, trees: Trees, mark: float) -> Path | Turn:
        """The cheapest single step, unless a turn pays for some of the trees."""
        paths = [path for path in trees.stage.paths.values() if len(path.steps) == 1]
        costs = [self._edges.cost(path.steps[0], trees.rows_of(path.start)) for path in paths]
        path = paths[costs.index(ahead := min(costs))]
        if ahead <= _CHEAP:
            return path
        cells = trees.size * len(self._sets(path.steps[0].target).words)
        if len(trees.stage.later) == 1 and cells <= _MOST_CELLS:
            turn = self._last_turn(trees, mark, ahead, path)
        else:
            turn = self._turn(trees, mark, _ONWARD * ahead)
        return turn if turn and turn.is_turned.any() else path

    def _turn(self, trees: Trees, mark: float, ahead: float) -> Turn | None:
        choices = self._ladder.choices(trees)
        paths = [trees.stage.paths[position] for position in trees.stage.later]
        costs = np.sum([self._back(p, choices.counts[:, at]) for at, p in enumerate(paths)], axis=0)
        if not len(cheap := (costs < ahead).nonzero()[0]):
            return None
        sample = trees.at(np.arange(0, trees.size, 1 + trees.size // _SAMPLE))
        gains = (sample.most(choices.caps[cheap]) < mark).mean(axis=1) * ahead - costs[cheap]
        if gains.max() <= 0:
            return None
        best, ends = cheap[gains.argmax()], []
        for path, cuts, counts in zip(paths, choices.cuts[best], choices.counts[best], strict=True):
            if counts.any():
                ends.append((path, self._sets(path.steps[-1].target).cuts(cuts)))
                for steps in (path.steps[at:] for at in range(len(path.steps))):
                    self._paid[steps] = np.maximum(self._paid.get(steps, 0), counts)
        return Turn(trees.most(choices.caps[best]) < mark, ends)

    def _back(self, path: Path, counts: Floats) -> Floats:
        """The cost of coming back, for lines with a count of anchors for each word."""
        cost, each, most, total = np.zeros(len(counts)), 1.0, np.inf, counts.sum(axis=1)
        for at in reversed(range(len(path.steps))):
            back = path.steps[at].reverse
            new = np.maximum(counts - self._paid.get(path.steps[at:], 0), 0).sum(axis=1)
            cost += np.minimum(new * each, most) * self._edges.row_cost(back)
            each, most = each * self._edges.fan_out(back), self._sizes[back.target]
            cost += total * each * KNOWN_COST
        return cost

    def _last_turn(self, trees: Trees, mark: float, ahead: float, path: Path) -> Turn | None:
        """For a last node, each tree says just which tuple sets will do, and from what quality."""
        [step] = path.steps
        sets, back = self._sets(step.target), self._edges.row_cost(step.reverse)
        needed = trees.needed(mark, sets.words)
        counts = sets.counts(needed).sum(axis=1)
        if not counts.all():
            return Turn(counts == 0, [])
        if not len(mosts := _ENDS[_ENDS * back < 4 * ahead]):
            return None
        cuts = np.array([needed[counts <= most].min(axis=0, initial=np.inf) for most in mosts])
        costs = back * sets.counts(cuts).sum(axis=1) + ahead * (counts > mosts[:, None]).mean(
            axis=1
        )
        if costs[best := costs.argmin()] >= ahead:
            return None
        return Turn(counts <= mosts[best], [(path, cuts[best])])
