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
    statements: int = 0
    rows_fetched: int = 0
    seconds: float = 0.0
    stages: dict[str, float] = field(default_factory=dict)
    """The seconds by stage."""
    sent: list[str] = field(default_factory=list, repr=False)
    """The SQL of the first statements that were sent."""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            self.stages[name] = self.stages.get(name, 0.0) + perf_counter() - started

    def __getitem__(self, name: str) -> Any:
        """The same names work as keys, as they do in the JSON output."""
        if name not in self.keys():
            raise KeyError(name)
        return getattr(self, name)

    def keys(self) -> list[str]:
        return [each.name for each in fields(self) if each.repr]
