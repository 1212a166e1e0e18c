"""A score, broken into parts that add up to it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cnsearch.networks.network import Network, each_word
from cnsearch.ranking.base import UNIT, WEIGHT_UNIT, Scorer
from cnsearch.ranking.default import DefaultScorer
from cnsearch.schema.model import Table


class Part(NamedTuple):
    reason: str
    score: float


def explain_score(
    scorer: Scorer | None, network: Network, places: Sequence[int], score: float, deletion: float
) -> list[Part]:
    """`scorer` is None for an algorithm that has an order of its own. See `deletion_cost` too."""
    if scorer is None:
        return [Part("the algorithm's own measure of the tree", score)]
    weights = scorer.weigh(network)
    parts = []
    for node, weight, place in zip(network.nodes, weights.nodes, places, strict=True):
        if isinstance(scorer, DefaultScorer):
            words = _word_parts(scorer, node.table, node.words, place)
            parts += [Part(reason, fit * weight / WEIGHT_UNIT) for reason, fit in words]
        elif row := weight * scorer.rows(node.table).at(place) / UNIT:
            parts.append(Part(f"the row of {node.table.name}", row))
    if not isinstance(scorer, DefaultScorer):
        return [*parts, Part("the tree as a whole", score - sum(part.score for part in parts))]
    parts.append(Part("one for each word", scorer.word_count(network.words) / UNIT))
    parts.append(Part("joins", -scorer.join_cost(network) / UNIT))
    parts.append(Part("rows that merely share a row", -scorer.hub_cost(network) / UNIT))
    parts.append(Part("bookkeeping", -scorer.bookkeeping_cost(network) / UNIT))
    parts.append(Part("a soft-deleted row", -deletion))
    parts.append(Part("not by the join that is named", -scorer.detour_cost(network) / UNIT))
    return [part for part in parts if part.score]


def prepare_to_explain(scorer: Scorer | None, rows: Sequence[tuple[Table, int]]) -> None:
    """Gather the hits of these rows, each a table and a place, at once for `explain_score`."""
    if isinstance(scorer, DefaultScorer):
        for table in {table for table, place in rows if place >= 0}:
            scorer.fit(table).prepare([at for its, at in rows if its is table and at >= 0])


def _word_parts(scorer: DefaultScorer, table: Table, words: int, place: int) -> Iterator[Part]:
    for word in each_word(words):
        fit, text = scorer.fit(table), scorer.matches.query.terms[word].text
        cells = fit.cells(word, place) if place >= 0 else []
        scores = [math.prod(cell.factors.values()) for cell in cells]
        if not scores and word not in fit.named:
            continue  # it is a condition, which all its rows fit equally well
        if max(scores, default=0) <= (named := fit.named.get(word, 0.0)):
            yield Part(f"{text!r} names {table.name} or one of its columns", named)
            continue
        column, factors = cells[scores.index(max(scores))]
        reasons = [f"{name} {factor:.2f}" for name, factor in factors.items() if factor != 1]
        detail = f" ({' × '.join(reasons)})" if reasons else ""
        yield Part(f"{text!r} in {table.name}.{column.name}{detail}", max(scores))
