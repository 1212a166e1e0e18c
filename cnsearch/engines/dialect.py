"""The few expressions that engines spell differently.

Every value crosses the wire as text, in both directions. That lets one statement return rows of
many tables, and lets a key of any type come back to the engine exactly as it left.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from sqlglot import exp

from cnsearch.engines.catalogue import Column, Kind, TablePath

_UNION_WIDTH = 50


def call(function: str, *arguments: exp.Expr) -> exp.Expr:
    """A call that sqlglot writes out as it stands."""
    return exp.Anonymous(this=function, expressions=list(arguments))


def cast(value: exp.Expr, type_name: str) -> exp.Expr:
    """A cast to a type that is already in the engine's own spelling."""
    return exp.Cast(this=value, to=exp.DataType(this=exp.DataType.Type.USERDEFINED, kind=type_name))


def nested(select: str) -> str:
    """A rendered statement as one arm of a union. SQLite allows no bare parentheses there."""
    return f"SELECT * FROM ({select}) AS arm"


def union_all(selects: Iterable[str]) -> str:
    """Join statements that are already rendered, in a balanced tree: engines limit its depth."""
    parts = list(selects)
    while len(parts) > _UNION_WIDTH:
        groups = (parts[at : at + _UNION_WIDTH] for at in range(0, len(parts), _UNION_WIDTH))
        parts = [nested(" UNION ALL ".join(group)) for group in groups]
    return " UNION ALL ".join(parts)


class Dialect(ABC):
    name: str
    """The dialect's name in sqlglot."""
    hashes_last = False
    """Without its optimizer, it makes a join's hash table from the side that is named last."""
    skips_by_one_column = False
    """It skips rows while scanning for a join, but only if the join is on one column."""
    hashes_arrays = False
    """`among` takes no longer with more values, if they are of the column's type."""
    has_no_indexes = False
    """Every lookup scans its table."""
    rows_scanned_per_fetch = 120
    """About how many rows it scans in the time that one fetched row costs a search."""
    has_dates = False
    """It joins a date to the timestamp of its midnight."""
    has_string_agg = False
    """It can join a result's cells into one text, which a driver hands over sooner than rows."""
    max_columns: int | None = None
    """How many a statement may select."""

    def render(self, tree: exp.Expr, *, pretty: bool = False) -> str:
        return tree.sql(dialect=self.name, copy=False, pretty=pretty)

    def to_text(self, value: exp.Expr, column: Column) -> exp.Expr:
        if column.kind in (Kind.ARRAY, Kind.STRUCT):
            value = call("TO_JSON", value)
        return cast(value, "TEXT")

    def from_text(self, text: exp.Expr, column: Column) -> exp.Expr:
        return cast(text, column.type)

    def reads_back(self, column: Column) -> bool:
        """Whether `from_text` undoes `to_text`. If not, the column is compared as text."""
        return True

    def is_plain(self, column: Column) -> bool:
        """Whether `among` can test its values, which are equal exactly when their texts are."""
        return column.is_plain

    def among(self, value: exp.Expr, texts: exp.Expr, type_name: str | None) -> exp.Expr:
        """`value` is in an array of texts, which are read as that type if one is given."""
        return exp.EQ(this=value, expression=call("ANY", cast(texts, f"{type_name or 'TEXT'}[]")))

    def digest(self, texts: list[exp.Expr]) -> exp.Expr:
        """One text that differs wherever one of `texts` does."""
        return call("MD5", cast(call("TO_JSON", exp.Array(expressions=texts)), "TEXT"))

    def portable(self, select: exp.Select) -> exp.Select:
        """`select` as it must be written for the engine's own client."""
        return select

    def create_index(self, path: TablePath, columns: Sequence[str]) -> str:
        """A statement for the database's owner to run."""
        table = exp.table_(path[1], db=path[0], quoted=True)
        return f"CREATE INDEX ON {self.render(table)} ({self.quoted(columns)})"

    def quoted(self, names: Sequence[str]) -> str:
        return ", ".join(self.render(exp.to_identifier(name, quoted=True)) for name in names)

    def by_number(self, value: exp.Expr) -> exp.Expr:
        """Something to ORDER BY that sorts an integer column."""
        return value

    def spell_binary(self, value: bytes) -> str:
        """A text that the engine and `parse_binary` read as these bytes."""
        return f"\\x{value.hex()}"

    @abstractmethod
    def by_code_point(self, text: exp.Expr) -> exp.Expr:
        """Something to ORDER BY that sorts `text` as Python does, whatever the collation."""

    @abstractmethod
    def parse_binary(self, text: str) -> bytes:
        """The bytes whose text form is `text`."""
