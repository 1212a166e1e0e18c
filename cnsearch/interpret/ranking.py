"""Choosing among the cheapest candidates by the rows that they have.

"Iron Maiden" is a track, an album and an artist. Someone who lists tracks most likely means the
one that has the most of them, and surely not one that has none.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cnsearch.interpret.candidates import Candidate, Part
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
_MOST_RIVALS = 8
_COUNTED_ROWS = 200_000
"""Where the tables have more rows than this in all, counts are estimated from the index."""


class Ranking(NamedTuple):
    candidates: list[Candidate]
    """The best first."""
    passed_over: Candidate | None = None
    """The cheapest candidate, if a clearly dearer one is the best because this has no row."""


def rank(
    snapshot: Snapshot,
    table: Table,
    candidates: Sequence[Candidate],
    sizes: Mapping[Table, int],
    to_filter: Callable[[Sequence[Part]], RowFilter],
) -> Ranking:
    """Only words are counted, so that a query keeps its meaning whatever its conditions' values."""
    ordered = sorted([*candidates, *_with_rows_apart(candidates)], key=lambda each: each.cost)
    rivals = [each for each in ordered[:_MOST_RIVALS] if each.cost < ordered[0].cost + _NO_ROWS]
    words = [_of_words(each) for each in rivals]
    if len(set(words)) == 1:
        return Ranking(ordered)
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
    ranked = [*(rivals[at] for at in order), *ordered[len(rivals) :]]
    is_far_fetched = ranked[0].cost > rivals[0].cost + _CLEARLY_DEARER
    return Ranking(ranked, rivals[0] if is_far_fetched and not counts[0] else None)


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


def _of_words(candidate: Candidate) -> tuple[Part, ...]:
    return tuple(
        part
        for part in candidate.parts
        if all(side.mention and not side.mention.is_stated for side in part.sides)
    )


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
