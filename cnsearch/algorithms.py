"""Algorithms by name."""

from importlib import import_module

from cnsearch.errors import unknown
from cnsearch.evaluate.registry import SQL_ALGORITHMS
from cnsearch.evaluate.search import Algorithm

GRAPH_ALGORITHMS = {
    "gtf": "gtf.Gtf",
    "gtf-naive": "gtf.GtfNaive",
    "banks": "banks.Banks",
    "banks-single": "banks.BanksSingle",
    "bidirectional": "bidirectional.Bidirectional",
    "dpbf": "dpbf.Dpbf",
    "blinks": "blinks.Blinks",
    "reduced-trees": "reduced_trees.ReducedTrees",
    "extended-trees": "extended_trees.ExtendedTrees",
}
"""Classes in `cnsearch.graph`. They are imported on demand, as numba takes a second to load."""

ALGORITHM_NAMES = (*SQL_ALGORITHMS, *GRAPH_ALGORITHMS)


def find_algorithm(choice: object) -> Algorithm:
    if isinstance(choice, Algorithm):
        return choice
    if not isinstance(choice, str) or choice not in ALGORITHM_NAMES:
        raise unknown("algorithm", choice, ALGORITHM_NAMES)
    if choice in SQL_ALGORITHMS:
        return SQL_ALGORITHMS[choice]
    module, _, name = GRAPH_ALGORITHMS[choice].partition(".")
    algorithm: Algorithm = getattr(import_module(f"cnsearch.graph.{module}"), name)()
    return algorithm
