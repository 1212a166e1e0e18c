"""Algorithms by name."""

from cnsearch.errors import unknown
from cnsearch.evaluate.registry import SQL_ALGORITHMS
from cnsearch.evaluate.search import Algorithm


def find_algorithm(choice: object) -> Algorithm:
    if isinstance(choice, Algorithm):
        return choice
    if not isinstance(choice, str) or choice not in SQL_ALGORITHMS:
        raise unknown("algorithm", choice, SQL_ALGORITHMS)
    return SQL_ALGORITHMS[choice]
