"""Pairs of numbers, and joining arrays to them."""

from typing import NamedTuple

from cnsearch.algorithms.auto.bulk.rows import TooMany
from cnsearch.algorithms.auto.bulk.sets import Numbers
from cnsearch.index.codecs.arrays import number_distinct, runs_of

_MOST_PAIRS = 500_000


class Pairs(NamedTuple):
    """In the order of the sources."""

    sources: Numbers
    targets: Numbers

    @classmethod
    def ordered(cls, sources: Numbers, targets: Numbers) -> "Pairs":
        order = sources.argsort(kind="stable")
        return cls(sources.take(order), targets.take(order))

    @property
    def distinct_sources(self) -> Numbers:
        return number_distinct([self.sources])[0]

    def runs(self, sources: Numbers) -> tuple[Numbers, Numbers]:
        """Where the pairs of each start, and how many they are."""
        starts = self.sources.searchsorted(sources)
        return starts, self.sources.searchsorted(sources, "right") - starts

    def of(self, sources: Numbers) -> tuple[Numbers, Numbers]:
        """For each pair of theirs, a position in `sources` and the target."""
        which, at = spread(*self.runs(sources))
        return which, self.targets.take(at)


def spread(starts: Numbers, counts: Numbers) -> tuple[Numbers, Numbers]:
    """`runs_of`, if they are not too many."""
    if counts.sum() > _MOST_PAIRS:
        raise TooMany
    return runs_of(starts, counts)
