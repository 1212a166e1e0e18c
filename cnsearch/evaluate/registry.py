"""The SQL algorithms by name."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from cnsearch.evaluate.search import Algorithm


class Registry(Mapping[str, Algorithm]):
    """Imports an algorithm when it is asked for, so that a process pays only for its own."""

    def __init__(self, package: str, classes: Mapping[str, str]) -> None:
        self._package = package
        self._classes = classes

    def __getitem__(self, name: str) -> Algorithm:
        module, _, kind = self._classes[name].rpartition(".")
        algorithm: Algorithm = getattr(import_module(f"{self._package}.{module}"), kind)()
        return algorithm

    def __contains__(self, name: object) -> bool:
        return name in self._classes

    def __iter__(self) -> Iterator[str]:
        return iter(self._classes)

    def __len__(self) -> int:
        return len(self._classes)


SQL_ALGORITHMS = Registry(
    "cnsearch.evaluate",
    {
        "auto": "auto.algorithm.Auto",
        "naive": "naive.Naive",
        "shared": "shared.Shared",
        "semijoin": "semijoin.Semijoin",
        "sparse": "sparse.Sparse",
        "single-pipelined": "single_pipelined.SinglePipelined",
        "global-pipelined": "global_pipelined.GlobalPipelined",
        "skyline-sweeping": "skyline_sweeping.SkylineSweeping",
        "block-pipelined": "block_pipelined.BlockPipelined",
        "distinct-root": "distinct_root.DistinctRoot",
        "distinct-core": "distinct_core.DistinctCore",
    },
)
