"""Several selects as one statement, and rows whose fields come from a derived table."""

from collections.abc import Iterable, Sequence

from sqlglot import exp

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.engines.dialect import Dialect
from cnsearch.networks.network import Network
from cnsearch.schema.model import Table
from cnsearch.sql.expressions import Alias

MAX_SELECTS = 200
"""The most selects in one statement. Engines limit the depth of a union."""


def result_width(networks: Iterable[Network]) -> int:
    """The most texts that identify a tree of one of the networks."""
    return max(sum(len(node.table.identity) for node in each.nodes) for each in networks)


def numbered(number: str, texts: Sequence[exp.Expr], width: int) -> list[exp.Expr]:
    """A select's columns in a union: its number as text, its texts, and NULLs up to `width`."""
    quoted = exp.Var(this=f"'{number}'")  # it may be a gap, whose marks a literal would escape
    return [quoted, *texts, *(exp.Null() for _ in range(width - len(texts)))]


class Carried(Alias):
    """A row whose fields come from a derived table, which may hold several rows side by side."""

    def __init__(self, dialect: Dialect, table: Table, name: str, slot: int = 0) -> None:
        super().__init__(dialect, table, name)
        self._slot = slot

    def column(self, column: Column) -> exp.Expr:
        return exp.column(_field_name(self.table, column, self._slot), table=self.name)

    def text(self, column: Column) -> exp.Expr:
        return self.column(column) if column.kind is Kind.DIGEST else super().text(column)


def carry(row: Alias, columns: Iterable[Column], slot: int = 0) -> list[exp.Expr]:
    """The columns that a derived table must select for `Carried` to find these fields of `row`."""
    return [
        exp.Alias(
            this=row.text(column) if column.kind is Kind.DIGEST else row.column(column),
            alias=exp.to_identifier(_field_name(row.table, column, slot)),
        )
        for column in columns
    ]


def _field_name(table: Table, column: Column, slot: int) -> str:
    return f"f{slot}_{table.fields.index(column)}"
