"""What a search cost."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from time import perf_counter
from typing import Any


@dataclass
class Stats:
    networks: int = 0
    """The candidate networks that were listed."""
    networks_pruned: int = 0
    """The listed networks that were ruled out without being joined."""
    networks_evaluated: int = 0
    """The listed networks that were joined, in whole or in part."""
    combinations: int = 0
    """The combinations of matched rows that a pipelined or sweeping algorithm probed."""
    statements: int = 0
    rows_fetched: int = 0
    seconds: float = 0.0
    stages: dict[str, float] = field(default_factory=dict)
    """The seconds by stage."""
    sent: list[str] = field(default_factory=list, repr=False)
    """The SQL of the first statements that were sent."""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time a block as the stage `name`. A nested stage's time counts for that stage only."""
        started = perf_counter() - sum(self.stages.values())
        try:
            yield
        finally:
            seconds = perf_counter() - sum(self.stages.values()) - started
            self.stages[name] = self.stages.get(name, 0.0) + seconds

    def __getitem__(self, name: str) -> Any:
        """The fields also work as keys, as they do in the JSON output."""
        if name not in self.keys():
            raise KeyError(name)
        return getattr(self, name)

    def keys(self) -> list[str]:
        return [each.name for each in fields(self) if each.repr]
