"""Rankers by name."""

from cnsearch.errors import unknown
from cnsearch.ranking.base import Ranker
from cnsearch.ranking.default import Default
from cnsearch.ranking.discover2 import Discover2
from cnsearch.ranking.liu import Liu
from cnsearch.ranking.size import Size
from cnsearch.ranking.spark import Spark

RANKERS: dict[str, Ranker] = {
    ranker.name: ranker for ranker in (Default(), Size(), Discover2(), Liu(), Spark())
}


def find_ranker(choice: object) -> Ranker:
    if isinstance(choice, Ranker):
        return choice
    if not isinstance(choice, str) or choice not in RANKERS:
        raise unknown("ranker", choice, RANKERS)
    return RANKERS[choice]
