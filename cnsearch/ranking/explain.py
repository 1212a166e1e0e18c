"""A score, broken into parts that add up to it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cnsearch.networks.network import Network, each_word
from cnsearch.ranking.base import UNIT, WEIGHT_UNIT, Scorer
from cnsearch.ranking.default import DefaultScorer
from cnsearch.schema.model import Table


class Part(NamedTuple):
    reason: str
    score: float


def explain_score(
    scorer: Scorer | None, network: Network, places: Sequence[int], score: float
) -> list[Part]:
    """`scorer` is None for an algorithm that has an order of its own."""
    if scorer is None:
        return [Part("the algorithm's own measure of the tree", score)]
    weights = scorer.weigh(network)
    parts = []
    for node, weight, place in zip(network.nodes, weights.nodes, places, strict=True):
        row = weight * scorer.rows(node.table).at(place) / UNIT
        if isinstance(scorer, DefaultScorer):
            words = _word_parts(scorer, node.table, node.words, place)
            parts += [Part(reason, fit * weight / WEIGHT_UNIT) for reason, fit in words]
        elif row:
            parts.append(Part(f"the row of {node.table.name}", row))
    if not isinstance(scorer, DefaultScorer):
        return [*parts, Part("the tree as a whole", score - sum(part.score for part in parts))]
    parts.append(Part("one for each word", scorer.word_count(network.words) / UNIT))
    parts.append(Part("joins", -scorer.join_cost(network) / UNIT))
    parts.append(Part("rows that merely share a row", -scorer.hub_cost(network) / UNIT))
    parts.append(Part("not by the join that is named", -scorer.detour_cost(network) / UNIT))
    return [part for part in parts if part.score]


def prepare_to_explain(scorer: Scorer | None, rows: Sequence[tuple[Table, int]]) -> None:
    """For trees of just these rows, each a table and a place. It saves a search for each."""
    for table, fit in scorer.fits.items() if isinstance(scorer, DefaultScorer) else ():
        if places := [place for its, place in rows if its is table]:
            fit.attend_to(places)


def _word_parts(scorer: DefaultScorer, table: Table, words: int, place: int) -> Iterator[Part]:
    for word in each_word(words):
        fit, found = scorer.fits[table], scorer.matches.tables[table]
        text, named = scorer.matches.query.terms[word].text, fit.named.get(word, 0.0)
        at = fit.occurrences(word, place)
        factors = fit.factors(word, at) if len(at) else {}
        scores = np.prod(list(factors.values()), axis=0)
        if not factors or scores.max() <= named:
            yield Part(f"{text!r} names {table.name} or one of its columns", named)
            continue
        postings, best = found.hits[word].postings[at], int(scores.argmax())
        column = table.searched[postings.columns[best]].name
        reasons = [f"{name} {each[best]:.2f}" for name, each in factors.items() if each[best] != 1]
        detail = f" ({' × '.join(reasons)})" if reasons else ""
        yield Part(f"{text!r} in {table.name}.{column}{detail}", float(scores[best]))
