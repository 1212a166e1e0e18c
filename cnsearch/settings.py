"""The algorithms and the rankers that have settings, to pass as `algorithm` or `ranking`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cnsearch.evaluate.auto.algorithm import Auto
from cnsearch.evaluate.block_pipelined import BlockPipelined
from cnsearch.evaluate.distinct_core import DistinctCore
from cnsearch.evaluate.distinct_root import DistinctRoot
from cnsearch.evaluate.global_pipelined import GlobalPipelined
from cnsearch.evaluate.semijoin import Semijoin
from cnsearch.evaluate.shared import Shared
from cnsearch.evaluate.single_pipelined import SinglePipelined
from cnsearch.evaluate.skyline_sweeping import SkylineSweeping
from cnsearch.ranking.discover2 import Discover2
from cnsearch.ranking.liu import Liu
from cnsearch.ranking.spark import Spark

if TYPE_CHECKING:
    from cnsearch.graph.banks import Banks, BanksSingle
    from cnsearch.graph.bidirectional import Bidirectional
    from cnsearch.graph.blinks import Blinks
    from cnsearch.graph.dpbf import Dpbf
    from cnsearch.graph.extended_trees import ExtendedTrees
    from cnsearch.graph.gtf import Gtf, GtfNaive
    from cnsearch.graph.reduced_trees import ReducedTrees

__all__ = [
    "Auto",
    "Banks",
    "BanksSingle",
    "Bidirectional",
    "Blinks",
    "BlockPipelined",
    "Discover2",
    "DistinctCore",
    "DistinctRoot",
    "Dpbf",
    "ExtendedTrees",
    "GlobalPipelined",
    "Gtf",
    "GtfNaive",
    "Liu",
    "ReducedTrees",
    "Semijoin",
    "Shared",
    "SinglePipelined",
    "SkylineSweeping",
    "Spark",
]

# Imported on first use, as numba takes a second to load.
_GRAPH_MODULES = {
    "Banks": "banks",
    "BanksSingle": "banks",
    "Bidirectional": "bidirectional",
    "Blinks": "blinks",
    "Dpbf": "dpbf",
    "ExtendedTrees": "extended_trees",
    "Gtf": "gtf",
    "GtfNaive": "gtf",
    "ReducedTrees": "reduced_trees",
}


def __getattr__(name: str) -> Any:
    if name not in _GRAPH_MODULES:
        raise AttributeError(f"module 'cnsearch.settings' has no attribute {name!r}")
    return getattr(import_module(f"cnsearch.graph.{_GRAPH_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
