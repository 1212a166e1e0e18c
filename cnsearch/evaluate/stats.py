"""What a search cost."""

from dataclasses import dataclass, fields
from typing import Any


@dataclass
class Stats:
    networks: int = 0
    """The candidate networks that were listed."""
    statements: int = 0
    rows_fetched: int = 0
    seconds: float = 0.0

    def __getitem__(self, name: str) -> Any:
        """The same names work as keys, as they do in the JSON output."""
        if name not in self.keys():
            raise KeyError(name)
        return getattr(self, name)

    def keys(self) -> list[str]:
        return [field.name for field in fields(self)]
