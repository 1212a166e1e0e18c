"""Choosing among the cheapest candidates by the rows that they have.

"Iron Maiden" is a track, an album and an artist. Someone who lists tracks most likely means the
one that has the most of them, and surely not one that has none.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cnsearch.interpret.candidates import Candidate, Part, Placement
from cnsearch.interpret.paths import is_to_one
from cnsearch.interpret.trees import apart
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Table
from cnsearch.source.snapshot import Snapshot
from cnsearch.sql.filter_checks import count_passing
from cnsearch.sql.row_filters import RowFilter

_MORE_ROWS = 0.35
"""Taken off the cost for each factor of e in the number of rows."""
_NO_ROWS = 1.3
"""Added for having no row. A candidate that costs this much more than the cheapest is no rival."""
_ROWS_APART = 0.6
"""Added where spans that could be about one joined row are each about a row of their own."""
_CLEARLY_DEARER = 0.3
"""A best candidate that costs this much more than an empty cheapest one comes with a warning."""
_MOST_RIVALS = 12
_COUNTED_ROWS = 200_000
"""Where the tables have more rows than this in all, counts are estimated from the index."""
_MOST_OTHERS = 4
_FARTHEST_OTHER = 3.0
"""An interpretation that costs this much more than the best is not offered."""
_MORE_OF_THE_SAME = 0.5
"""Added, among the others, for each earlier one that has its words in the same columns."""


class Ranking(NamedTuple):
    candidates: list[Candidate]
    """The best first."""
    passed_over: Candidate | None = None
    """The cheapest candidate, if a clearly dearer one is the best because this has no row."""


def rank(
    snapshot: Snapshot,
    table: Table,
    candidates: Sequence[Candidate],
    to_filter: Callable[[Sequence[Part]], RowFilter],
) -> Ranking:
    """Only words are counted, so that a query keeps its meaning whatever its conditions' values.

    A condition is on the nearest column. Only between equally near ones do its rows decide.
    """
    ordered = sorted([*candidates, *_with_rows_apart(candidates)], key=lambda each: each.cost)
    cheapest = ordered[0]
    rivals = [
        each
        for each in ordered
        if each.cost < cheapest.cost + _NO_ROWS
        and math.isclose(_stated_cost(each), _stated_cost(cheapest))
    ][:_MOST_RIVALS]
    settled = set(cheapest.placements).intersection(*(each.placements for each in rivals))
    words = [_counted_parts(each, settled) for each in rivals]
    if len(set(words)) == 1:
        return Ranking(ordered)
    sizes = {each: known.rows for each, known in snapshot.statistics.items()}
    tables = {step.target for each in rivals for p in each.placements for step in p.steps}
    if sum(sizes.get(each, 0) for each in {table, *tables}) > TUNING.large(_COUNTED_ROWS):
        counts: Sequence[float] = [_estimate(table, parts, sizes) for parts in words]
    else:
        filters = list(map(to_filter, words))
        distinct = list(dict.fromkeys(filters))
        results = snapshot.fetch_each([count_passing(snapshot.dialect, table, f) for f in distinct])
        counts = [results[distinct.index(each)][0][0] for each in filters]
    costs = [
        each.cost + (-_MORE_ROWS * math.log(max(count, 1)) if count else _NO_ROWS)
        for each, count in zip(rivals, counts, strict=True)
    ]
    order = sorted(range(len(rivals)), key=costs.__getitem__)
    ranked = [*(rivals[at] for at in order), *(c for c in ordered if c not in rivals)]
    is_far_fetched = ranked[0].cost > rivals[0].cost + _CLEARLY_DEARER
    return Ranking(ranked, rivals[0] if is_far_fetched and not counts[0] else None)


def offered(ranked: Sequence[Candidate], outline: Callable[[Candidate], object]) -> list[Candidate]:
    """The best and a few others, in their order, of which no two have the same outline.

    Another column says more than yet another path to the same one, so it is offered sooner.
    """
    seen, costs = Counter[object](), {}
    for at, each in enumerate(ranked):
        if each.cost < ranked[0].cost + _FARTHEST_OTHER:
            places = _places(each)
            costs[at] = each.cost + _MORE_OF_THE_SAME * max(0, seen[places] - 1)
            seen[places] += 1
    kept: dict[object, int] = {}
    for at in (0, *sorted(list(costs)[1:], key=costs.__getitem__)):
        kept.setdefault(outline(ranked[at]), at)
        if len(kept) > _MOST_OTHERS:
            break
    return [ranked[at] for at in sorted(kept.values())]


def _places(candidate: Candidate) -> frozenset[object]:
    return frozenset((p.mention and p.mention.table, p.columns) for p in candidate.placements)


def _with_rows_apart(candidates: Sequence[Candidate]) -> list[Candidate]:
    return [
        replace(apart(each), cost=each.cost + _ROWS_APART)
        for each in candidates
        if _shares_one_of_many(each)
    ]


def _shares_one_of_many(candidate: Candidate) -> bool:
    seen = []
    for part in candidate.parts:
        steps, mention = part.sides[0].steps, part.sides[0].mention
        many = [at for at, step in enumerate(steps) if not is_to_one(step)]
        if many and mention and not mention.is_negated and (mention.cells or mention.condition):
            seen.append((steps[: many[0] + 1], part.copy))
    return len(set(seen)) < len(seen)


def _stated_cost(candidate: Candidate) -> float:
    return sum(
        each.cost for each in candidate.placements if each.mention and each.mention.is_stated
    )


def _counted_parts(candidate: Candidate, settled: Collection[Placement]) -> tuple[Part, ...]:
    """`settled` are the placements on which all rivals agree."""

    def is_counted(side: Placement) -> bool:
        if not (mention := side.mention):
            return False
        return not mention.is_stated or (side not in settled and bool(side.columns))

    return tuple(part for part in candidate.parts if all(map(is_counted, part.sides)))


def _estimate(table: Table, parts: Sequence[Part], sizes: Mapping[Table, int]) -> float:
    """As if the parts were independent, and references were spread evenly."""
    rows = float(sizes[table])
    for part in parts:
        shares = []
        for side in part.sides:
            assert side.mention
            matched = sum(len(match.rows) for match in side.mention.cells)
            share = matched / sizes[side.mention.table] if matched else 1.0
            for step in reversed(side.steps):
                fan_out = 1 if step.upward else sizes[step.target] / max(1, sizes[step.source])
                share = min(1.0, share * fan_out)
            shares.append(share)
        rows *= min(1.0, sum(shares))
    return rows
