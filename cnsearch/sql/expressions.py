"""The pieces that every statement is made of: tables, fields, joins and lists of values."""

from collections.abc import Iterable, Sequence

from sqlglot import exp

from cnsearch.engines.base import Array
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.engines.dialect import Dialect, call, cast
from cnsearch.schema.model import Step, Table, comparable


class Alias:
    """A table under the name that one statement gives it."""

    def __init__(self, dialect: Dialect, table: Table, name: str) -> None:
        self.dialect = dialect
        self.table = table
        self.name = name

    def source(self) -> exp.Table:
        schema, table = self.table.path
        return exp.table_(table, db=schema, quoted=True, alias=exp.to_identifier(self.name))

    def column(self, column: Column) -> exp.Expr:
        return exp.Column(
            this=exp.to_identifier(column.name, quoted=True), table=exp.to_identifier(self.name)
        )

    def text(self, column: Column) -> exp.Expr:
        if column.kind is Kind.DIGEST:
            return self.dialect.digest(self.texts(self.table.digested))
        return self.dialect.to_text(self.column(column), column)

    def texts(self, columns: Iterable[Column]) -> list[exp.Expr]:
        return [self.text(column) for column in columns]

    def equals_text(self, column: Column, text: exp.Expr, origin: Column) -> exp.Expr:
        """`column` equals the value of `origin` whose text form is `text`, by the engine."""
        reads_back = all(map(self.dialect.reads_back, (column, origin)))
        if reads_back and joins_by_value(self.dialect, column, origin):
            return equal(
                self.column(column), collated(self.dialect.from_text(text, origin), column, origin)
            )
        return equal(self.text(column), text)

    def joins(self, step: Step, source: "Alias") -> exp.Expr:
        """This row is where `step` leads from the row `source`."""
        return all_of(
            equal(self.column(mine), collated(source.column(theirs), mine, theirs))
            if joins_by_value(self.dialect, mine, theirs)
            else equal(self.text(mine), source.text(theirs))
            for mine, theirs in zip(step.target_columns, step.source_columns, strict=True)
        )

    def differs(self, other: "Alias") -> exp.Expr:
        """This row is not the row `other` of the same table."""
        if self.table.key:
            pairs = [(self.column(column), other.column(column)) for column in self.table.key]
            return any_of(exp.NEQ(this=mine, expression=theirs) for mine, theirs in pairs)
        return any_of(
            exp.NullSafeNEQ(this=self.text(column), expression=other.text(column))
            for column in self.table.identity
        )


def joins_by_value(dialect: Dialect, left: Column, right: Column) -> bool:
    """If not, the two are compared as text."""
    are_days = {left.kind, right.kind} == {Kind.DATE, Kind.TIMESTAMP}
    return dialect.has_dates if are_days else comparable(left, right)


def collated(value: exp.Expr, column: Column, origin: Column) -> exp.Expr:
    """A value of `origin`, ready to be compared with `column`.

    A collation at either end of a join holds in both directions. Of two that only sort, any would
    do, and the column's own lets its index serve.
    """
    if column.collation != origin.collation:
        name = max(column.collation, origin.collation)
    elif column.ordering and origin.ordering not in ("", column.ordering):
        name = column.ordering
    else:
        return value
    return exp.Collate(this=value, expression=exp.Var(this=name))


class Parameters:
    """The arrays of one statement, numbered as they are added."""

    def __init__(self) -> None:
        self.arrays: list[Array] = []

    def add(self, array: Array) -> exp.Expr:
        self.arrays.append(array)
        return exp.Var(this=f"${len(self.arrays)}")


def value_list(texts: Sequence[exp.Expr], numbers: exp.Expr | None = None) -> exp.Subquery:
    """Parallel arrays as the table `v`, with the columns `v0`, `v1`, ... and `n` for `numbers`."""
    columns = [
        exp.alias_(call("UNNEST", cast(array, "TEXT[]")), f"v{position}", copy=False)
        for position, array in enumerate(texts)
    ]
    if numbers is not None:
        columns.append(exp.alias_(call("UNNEST", cast(numbers, "INT[]")), "n", copy=False))
    return exp.Select(expressions=columns).subquery("v", copy=False)


def rendered(select: str, name: str) -> exp.Table:
    """A statement that is already rendered, as a table of another."""
    alias = exp.TableAlias(this=exp.to_identifier(name))
    return exp.Table(this=exp.Paren(this=exp.Var(this=select)), alias=alias)


def listed(position: int) -> exp.Expr:
    """A column of `value_list`."""
    return exp.column(f"v{position}", table="v")


def equal(left: exp.Expr, right: exp.Expr) -> exp.Expr:
    return exp.EQ(this=left, expression=right)


def all_of(conditions: Iterable[exp.Expr]) -> exp.Expr:
    return exp.and_(*conditions, copy=False)


def any_of(conditions: Iterable[exp.Expr]) -> exp.Expr:
    return exp.or_(*conditions, copy=False)
