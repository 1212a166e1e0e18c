"""What a standing query asks of an incremental algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cnsearch.networks.network import Network
from cnsearch.watch.mirror import Mirror
from cnsearch.watch.rows import MirrorRow


class Joined(NamedTuple):
    """A tree of distinct rows, one for each node of its network."""

    network: Network
    records: tuple[MirrorRow, ...]


class Evaluator(ABC):
    """The mirror changes first. Then come `remove`, `add` and `extend`, each run to its end."""

    def __init__(self, mirror: Mirror) -> None:
        self.mirror = mirror
        self._spend = mirror.budget.spend

    @abstractmethod
    def remove(self, records: Sequence[MirrorRow]) -> None:
        """Forget rows that have left the mirror."""

    @abstractmethod
    def add(self, records: Sequence[MirrorRow]) -> Iterator[Joined]:
        """Take in rows that are new in the mirror, and give each tree that has one of them."""

    @abstractmethod
    def extend(self, network: Network) -> Iterator[Joined]:
        """Follow one more network from now on, and give the trees that it already has."""
