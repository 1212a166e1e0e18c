"""What a table's comments and its configuration say of its meaning, beyond its names and keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Hints:
    """Columns are given by name, and None stands for the table. Some of them may be hidden."""

    comments: Mapping[str | None, str] = field(default_factory=dict)
    aliases: Mapping[str | None, Sequence[str]] = field(default_factory=dict)
    label: tuple[str, ...] = ()
    # Each of the rest is None unless it is configured, and the schema's shape then decides.
    bookkeeping: bool | None = None
    bookkeeping_columns: tuple[str, ...] | None = None
    soft_delete: str | Literal[False] | None = None


NO_HINTS = Hints()
