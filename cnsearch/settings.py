"""The SQL algorithms and the rankers that have settings, to pass as `algorithm` or `ranking`."""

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

__all__ = [
    "Auto",
    "BlockPipelined",
    "Discover2",
    "DistinctCore",
    "DistinctRoot",
    "GlobalPipelined",
    "Liu",
    "Semijoin",
    "Shared",
    "SinglePipelined",
    "SkylineSweeping",
    "Spark",
]
