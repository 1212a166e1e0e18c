"""The SQL algorithms by name."""

from cnsearch.evaluate.auto.algorithm import Auto
from cnsearch.evaluate.block_pipelined import BlockPipelined
from cnsearch.evaluate.distinct_core import DistinctCore
from cnsearch.evaluate.distinct_root import DistinctRoot
from cnsearch.evaluate.global_pipelined import GlobalPipelined
from cnsearch.evaluate.naive import Naive
from cnsearch.evaluate.search import Algorithm
from cnsearch.evaluate.semijoin import Semijoin
from cnsearch.evaluate.shared import Shared
from cnsearch.evaluate.single_pipelined import SinglePipelined
from cnsearch.evaluate.skyline_sweeping import SkylineSweeping
from cnsearch.evaluate.sparse import Sparse

SQL_ALGORITHMS: dict[str, Algorithm] = {
    each.name: each
    for each in (
        Auto(),
        Naive(),
        Shared(),
        Semijoin(),
        Sparse(),
        SinglePipelined(),
        GlobalPipelined(),
        SkylineSweeping(),
        BlockPipelined(),
        DistinctRoot(),
        DistinctCore(),
    )
}
