"""Pairs of row numbers, and joining arrays to them."""

from typing import NamedTuple

from cnsearch.algorithms.auto.bulk.limits import MAX_PAIRS, TooLargeForBulk
from cnsearch.algorithms.auto.bulk.sets import Numbers
from cnsearch.index.codecs.arrays import number_distinct, runs_of


class PairArrays(NamedTuple):
    """Parallel arrays, sorted by source."""

    sources: Numbers
    targets: Numbers

    @classmethod
    def ordered(cls, sources: Numbers, targets: Numbers) -> "PairArrays":
        order = sources.argsort(kind="stable")
        return cls(sources.take(order), targets.take(order))

    @property
    def distinct_sources(self) -> Numbers:
        return number_distinct([self.sources])[0]

    def runs(self, sources: Numbers) -> tuple[Numbers, Numbers]:
        """Where the pairs of each source start, and how many they are."""
        starts = self.sources.searchsorted(sources)
        return starts, self.sources.searchsorted(sources, "right") - starts

    def of(self, sources: Numbers) -> tuple[Numbers, Numbers]:
        """For each pair with one of these sources, its position in `sources` and its target."""
        which, at = spread(*self.runs(sources))
        return which, self.targets.take(at)


def spread(starts: Numbers, counts: Numbers) -> tuple[Numbers, Numbers]:
    """`runs_of`, unless the join has too many pairs."""
    TooLargeForBulk.check(counts.sum(), MAX_PAIRS)
    return runs_of(starts, counts)
