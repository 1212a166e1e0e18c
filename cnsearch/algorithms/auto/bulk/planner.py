"""Choosing where trees start, and whether they step forward or are joined back from anchors.

Costs are estimates, in fetched rows. They never change an answer.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.auto.bulk.adjacency import KNOWN_COST, AdjacencyLists
from cnsearch.algorithms.auto.bulk.anchors import QualityLevels
from cnsearch.algorithms.auto.bulk.limits import MAX_FETCHED, TooLargeForBulk
from cnsearch.algorithms.auto.bulk.rows import NumberedRows
from cnsearch.algorithms.auto.bulk.sets import Flags, Floats, Numbers
from cnsearch.algorithms.auto.bulk.shapes import Route
from cnsearch.algorithms.auto.bulk.trees import PartialTrees, QualityBounds
from cnsearch.algorithms.base import Search
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Step, Table

_FORWARD_FACTOR = 1.5
"""The cost of a forward step is multiplied by this, as more steps usually follow it."""
_PROBE_ABOVE_ROWS, _PROBE_BUDGET_ROWS = 30_000, 4000
"""Before an expensive start, run a cheap probe to raise the top-k threshold."""
_SAMPLED_TREES = 12
"""Anchors are chosen for a sample of the trees."""


class ReverseJoin(NamedTuple):
    """A plan for trees that reach the threshold only with an anchor at the end of some route."""

    is_reversed: Flags
    """For each tree, whether the plan applies to it."""
    ends: list[tuple[Route, Floats]]
    """The routes, each with the least quality of an anchor in each tuple set at its end."""


class StartRows(NamedTuple):
    cuts: dict[int, Floats]
    """For each node to start from, the least quality of a first row in each tuple set."""
    is_probe: bool
    """True: only the best of the needed rows, to raise the threshold. False: all of them."""


class BulkPlanner:
    def __init__(
        self,
        search: Search,
        rows: NumberedRows,
        adjacency: AdjacencyLists,
        quality_levels: QualityLevels,
    ) -> None:
        self._sizes = search.matches.sizes
        self._sets = rows.sets
        self._adjacency = adjacency
        self._levels = quality_levels
        self._costs_back: dict[tuple[Step, ...], Floats] = {}

    def start(self, nothing: PartialTrees, threshold: float, *, may_probe: bool) -> StartRows:
        """The cheapest anchors that suffice for the tree with no rows."""
        partial, quality_levels = nothing.partial, self._levels
        counts = np.array([quality_levels.counts(node.table) for node in partial.shape.nodes])
        around = partial.shape.neighbours
        each = [1 + min([self._adjacency.row_cost(step) for step, _ in steps]) for steps in around]
        levels, costs, bounds = quality_levels.choices(
            nothing, counts * np.array(each)[:, None, None]
        )
        most = nothing.most(QualityBounds(partial, bounds))[:, 0]
        best = np.where(most < threshold, costs, np.inf).argmin()
        if is_probe := may_probe and self._needs_probe(costs[best]):
            best = np.where(costs <= TUNING.large(_PROBE_BUDGET_ROWS), most, np.inf).argmin()
        chosen = levels[best]
        first_rows = np.take_along_axis(counts, chosen[:, None], axis=1).sum()
        TooLargeForBulk.check(first_rows, MAX_FETCHED)
        cuts = {at: self._cuts(partial.shape.nodes[at].table, chosen[at]) for at in partial.later}
        return StartRows(cuts, is_probe)

    def next(self, trees: PartialTrees, threshold: float) -> Route | ReverseJoin:
        """The cheapest forward step, unless a reverse join pays for some of the trees."""
        routes = trees.partial.next_steps
        costs = [self._adjacency.cost(r.steps[0], trees.rows_of(r.start)) for r in routes]
        route = routes[costs.index(ahead := min(costs))]
        reverse = self._reverse_join(trees, threshold, _FORWARD_FACTOR * ahead)
        return reverse if reverse and reverse.is_reversed.any() else route

    def _needs_probe(self, cost: float) -> bool:
        return bool(cost > TUNING.large(_PROBE_ABOVE_ROWS))

    def _reverse_join(
        self, trees: PartialTrees, threshold: float, ahead: float
    ) -> ReverseJoin | None:
        """The anchors that save most of the forward cost `ahead`, if any save some."""
        partial, sample = trees.partial, trees.sample(_SAMPLED_TREES)
        routes = [partial.routes[position] for position in partial.later]
        backs = np.array([self._cost_back(route.steps) for route in routes])
        levels, costs, bounds = self._levels.choices(sample, backs)
        if not len(cheap := (costs < ahead).nonzero()[0]):
            return None
        gains = (sample.most(QualityBounds(partial, bounds[cheap])) < threshold).mean(
            axis=1
        ) * ahead - costs[cheap]
        if gains.max() <= 0:
            return None
        best, ends = int(cheap[gains.argmax()]), []
        for route, own in zip(routes, levels[best], strict=True):
            table = route.steps[-1].target
            if self._levels.counts(table)[own, np.arange(len(own))].any():
                ends.append((route, self._cuts(table, own)))
        return ReverseJoin(trees.most(QualityBounds(partial, bounds[best])) < threshold, ends)

    def _cuts(self, table: Table, levels: Numbers) -> Floats:
        return self._sets(table).cuts(self._levels.cuts.take(levels))

    def _cost_back(self, steps: tuple[Step, ...]) -> Floats:
        """The cost of joining back from the anchors at the steps' end, by level and word."""
        if steps not in self._costs_back:
            counts = self._levels.counts(steps[-1].target)
            cost, each, most = 0 * counts, 1.0, np.inf
            for back in [step.reverse for step in reversed(steps)]:
                cost += np.minimum(counts * each, most) * self._adjacency.row_cost(back)
                each, most = each * self._adjacency.fan_out(back), self._sizes[back.target]
                cost += counts * (each * KNOWN_COST)
            self._costs_back[steps] = cost
        return self._costs_back[steps]
