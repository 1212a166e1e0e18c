"""Choosing where trees start, and whether they step forward or are joined back from anchors.

Costs are estimates, in fetched rows. They never change an answer.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.auto.bulk.adjacency import KNOWN_COST, AdjacencyLists
from cnsearch.algorithms.auto.bulk.anchors import QualityLevels
from cnsearch.algorithms.auto.bulk.limits import TooLargeForBulk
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
_SAMPLED_TREES, _SAMPLED_LAST_TREES = 12, 100
"""Anchors are chosen for a sample of the trees, which is larger when one node is left."""
_MAX_NEEDS = 2_000_000
"""The most trees times tuple sets in planning a last join. It bounds the memory."""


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
        TooLargeForBulk.check(first_rows, self._adjacency.fetcher.max_fetched)
        cuts = {at: self._cuts(partial.shape.nodes[at].table, chosen[at]) for at in partial.later}
        return StartRows(cuts, is_probe)

    def next(self, trees: PartialTrees, threshold: float) -> Route | ReverseJoin:
        """The cheapest forward step, unless a reverse join pays for some of the trees."""
        routes = trees.partial.next_steps
        costs = [self._adjacency.cost(r.steps[0], trees.rows_of(r.start)) for r in routes]
        route = routes[costs.index(ahead := min(costs))]
        reverse = self._reverse(trees, threshold, ahead, route)
        return reverse if reverse and reverse.is_reversed.any() else route

    def _needs_probe(self, cost: float) -> bool:
        return bool(cost > TUNING.large(_PROBE_ABOVE_ROWS))

    def _reverse(
        self, trees: PartialTrees, threshold: float, ahead: float, route: Route
    ) -> ReverseJoin | None:
        """A reverse join that costs less than `ahead`, the cost of the forward `route`."""
        if self._can_plan_last_join(trees, route):
            return self._reverse_last_join(trees, threshold, ahead, route)
        return self._reverse_join(trees, threshold, _FORWARD_FACTOR * ahead)

    def _can_plan_last_join(self, trees: PartialTrees, route: Route) -> bool:
        needs = trees.size * len(self._sets(route.steps[0].target).words)
        return len(trees.partial.later) == 1 and needs <= _MAX_NEEDS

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

    def _reverse_last_join(
        self, trees: PartialTrees, threshold: float, ahead: float, route: Route
    ) -> ReverseJoin | None:
        """With one node left, each tree tells exactly which tuple sets and qualities will do."""
        [step] = route.steps
        sets, back = self._sets(step.target), self._adjacency.row_cost(step.reverse)
        needed = trees.needed(threshold, sets.words)
        is_reached = needed <= sets.best
        if not (is_possible := is_reached.any(axis=1)).all():
            return ReverseJoin(np.asarray(~is_possible), [])
        mosts = TUNING.large(16) * 4.0 ** np.arange(7)  # how many best rows to try joining back
        if not len(mosts := mosts[mosts * back < 4 * ahead]):
            return None
        sample = needed[:: 1 + trees.size // _SAMPLED_LAST_TREES]
        is_few = sets.counts(sample).sum(axis=1) <= mosts[:, None]
        cuts = np.where(is_few[..., None], sample, np.inf).min(axis=1)
        costs = back * sets.counts(cuts).sum(axis=1) + ahead * (1 - is_few.mean(axis=1))
        if costs[best := costs.argmin()] >= ahead:
            return None
        is_covered = ~(is_reached & (needed < cuts[best])).any(axis=1)
        return ReverseJoin(is_covered, [(route, cuts[best])])
