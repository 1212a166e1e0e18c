"""Where a top-k algorithm gets its networks, and how its probes are joined.

The algorithm decides what to probe next and when to stop. An evaluator does the rest, in the book's
plain way (`plain.py`) or with reduction and shared SQL (`reduced.py`).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from cnsearch.algorithms.relational.ranked import Probe, RankedNetwork


class Evaluator(ABC):
    @abstractmethod
    def networks_above(self, bound: int | None) -> list[RankedNetwork]:
        """Some networks not yet given, if one may score above `bound` and enter the top k.

        `bound` is the best of the networks at hand, or None once those have no more to offer.
        """

    @abstractmethod
    def join(self, probes: Iterable[Probe]) -> None:
        """Offer each probe's trees. A few probes may be taken before earlier ones are joined."""
