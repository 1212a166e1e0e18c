"""What the name in a condition may stand for."""

from typing import NamedTuple, Protocol

from cnsearch.engines.catalogue import Column
from cnsearch.errors import SearchWarning
from cnsearch.query.conditions.model import Condition
from cnsearch.query.conditions.syntax import Written
from cnsearch.schema.model import Step, Table


class Target(NamedTuple):
    table: Table
    column: Column | None
    """None stands for all the table's columns, in a search for words."""
    condition: Condition | None
    """None if what is written is a search for words there."""
    via: Step | None = None
    """If the name is that of a reference, the step from its table to `table`."""


class Targets(Protocol):
    """See `matching/columns.py`."""

    def targets(self, written: Written) -> list[Target]: ...

    def unknown(self, written: Written) -> SearchWarning | None: ...
