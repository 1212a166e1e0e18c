"""Algorithms by name."""

from cnsearch.errors import unknown
from cnsearch.evaluate.registry import SQL_ALGORITHMS, Registry
from cnsearch.evaluate.search import Algorithm

GRAPH_ALGORITHMS = Registry(
    "cnsearch.graph",
    {
        "gtf": "gtf.Gtf",
        "gtf-naive": "gtf.GtfNaive",
        "banks": "banks.Banks",
        "banks-single": "banks.BanksSingle",
        "bidirectional": "bidirectional.Bidirectional",
        "dpbf": "dpbf.Dpbf",
        "blinks": "blinks.Blinks",
        "reduced-trees": "reduced_trees.ReducedTrees",
        "extended-trees": "extended_trees.ExtendedTrees",
    },
)

ALGORITHM_NAMES = (*SQL_ALGORITHMS, *GRAPH_ALGORITHMS)


def find_algorithm(choice: object) -> Algorithm:
    if isinstance(choice, Algorithm):
        return choice
    if not isinstance(choice, str) or choice not in ALGORITHM_NAMES:
        raise unknown("algorithm", choice, ALGORITHM_NAMES)
    return (SQL_ALGORITHMS if choice in SQL_ALGORITHMS else GRAPH_ALGORITHMS)[choice]
