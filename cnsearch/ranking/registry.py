"""Rankers by name."""

from cnsearch.errors import unknown
from cnsearch.ranking.base import Ranker
from cnsearch.ranking.default import Default
from cnsearch.ranking.size import Size

RANKERS: dict[str, Ranker] = {ranker.name: ranker for ranker in (Default(), Size())}


def find_ranker(choice: object) -> Ranker:
    if isinstance(choice, Ranker):
        return choice
    if not isinstance(choice, str) or choice not in RANKERS:
        raise unknown("ranker", choice, RANKERS)
    return RANKERS[choice]
