"""What a search is asked for."""

from dataclasses import dataclass

from cnsearch.algorithms.base import Algorithm
from cnsearch.algorithms.options import Options
from cnsearch.query.model import Query
from cnsearch.ranking.base import Ranker


@dataclass(frozen=True)
class Request:
    query: str | Query
    """As it was typed, or as an earlier search understood it."""
    algorithm: Algorithm
    ranker: Ranker | None
    options: Options
    correct: bool = True
