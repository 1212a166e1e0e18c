"""What the interpreter returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlglot import exp

from cnsearch.errors import SearchWarning
from cnsearch.schema.model import Table
from cnsearch.sql.expressions import Alias


@dataclass(frozen=True)
class Interpretation:
    """One meaning of a query, as a filter on the rows of one table."""

    table: Table
    label: str

    def conditions(self, row: Alias, values: object) -> list[exp.Expr]:
        """What must all be true of `row`. Joined tables are in subqueries, so no row repeats."""
        return []

    def relevance(self, row: Alias, values: object) -> list[exp.Expr]:
        """Sort keys that are never NULL, and least for the rows that fit best."""
        return []


@dataclass(frozen=True)
class Interpreted:
    best: Interpretation
    others: Iterator[Interpretation]
    """The next best. Each is read from the snapshot when it is asked for."""
    other_count: int
    warnings: Sequence[SearchWarning]
