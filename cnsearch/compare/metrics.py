"""The measures of one list of answers. Those of relevance are defined as in trec_eval."""

from collections.abc import Iterable, Sequence, Set
from math import log2
from typing import NamedTuple

from cnsearch.answers.model import Answer
from cnsearch.compare.identity import RowSet, ranked_rows, rows_of


class Effectiveness(NamedTuple):
    reciprocal_rank: float
    precision: float
    ndcg: float


def relevance(answers: Sequence[Answer], relevant: Set[RowSet], k: int | None) -> Effectiveness:
    """With no `k`, precision is the share of the answers that are relevant."""
    ranks = [rank for rank, rows in enumerate(ranked_rows(answers[:k]), 1) if rows in relevant]
    if not ranks:
        return Effectiveness(0.0, 0.0, 0.0)
    ideal = range(1, len(relevant) + 1)[:k]
    return Effectiveness(
        1 / ranks[0], len(ranks) / (k or len(answers)), _gain(ranks) / _gain(ideal)
    )


def missed(answers: Sequence[Answer], reference: Sequence[Answer], k: int | None) -> list[Answer]:
    """The reference's answers that are not among `answers`.

    An algorithm may choose freely among the answers tied for the last place. So where both lists
    are full and have the same scores, the tied answers do not count as missed.
    """
    scores = [answer.score for answer in reference]
    is_tied = len(scores) == k and scores == [answer.score for answer in answers]
    found = set(map(rows_of, answers))
    return [
        answer
        for answer in reference
        if rows_of(answer) not in found and not (is_tied and answer.score == scores[-1])
    ]


def _gain(ranks: Iterable[int]) -> float:
    return sum(1 / log2(rank + 1) for rank in ranks)
