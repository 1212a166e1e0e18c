"""A derived column as SQL."""

from sqlglot import exp

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.engines.dialect import ID_PATTERNS, Dialect, only_if
from cnsearch.engines.names import column_at
from cnsearch.schema.generic.columns import Derived, TypeIs, read_from_text
from cnsearch.schema.model import comparable


def value_of(dialect: Dialect, column: Column, alias: str) -> exp.Expr:
    """A stored or derived column of the table that a statement calls `alias`."""
    if not isinstance(column, Derived):
        return column_at(column.name, alias)
    value = _ids(dialect, column, column_at(column.source.name, alias))
    if column.when is None:
        return value
    return only_if(has_type(dialect, column.when, alias), value)


def has_type(dialect: Dialect, when: TypeIs, alias: str) -> exp.Expr:
    cell = column_at(when.column.name, alias)
    if when.column.kind is Kind.INTEGER:
        return exp.EQ(this=cell, expression=exp.Literal.number(int(when.text)))
    if when.column.kind is not Kind.TEXT or when.column.is_apart:  # an enum rejects other texts
        cell = dialect.to_text(cell, when.column)
    return exp.EQ(this=cell, expression=dialect.string(when.text))


def unguarded(value: exp.Expr, column: Column) -> tuple[list[exp.Expr], exp.Expr]:
    """`value_of` as the condition on its type, if there is one, and the id under that condition.

    `type = 'Post' AND id = 7` can use the application's index, and the CASE that it equals cannot.
    """
    if isinstance(column, Derived) and column.when and isinstance(value, exp.Case):
        [branch] = value.args["ifs"]
        return [branch.this], branch.args["true"]
    return [], value


def id_equals_key(
    dialect: Dialect, value: exp.Expr, origin: Column, key: exp.Expr, column: Column
) -> exp.Expr:
    """True if `value`, an id of the type `origin`, is the `key` in `column`.

    A text is converted, and not the key, so that the key's index serves.
    """
    if comparable(origin, column):
        return key.eq(value)
    if origin.kind is Kind.OTHER and column.kind in ID_PATTERNS:
        return key.eq(dialect.id_from_text(value, read_from_text(column)))
    return dialect.to_text(key, column).eq(dialect.to_text(value, origin))


def _ids(dialect: Dialect, column: Derived, cell: exp.Expr) -> exp.Expr:
    source, element = column.source, column.element
    if element and source.kind is Kind.ARRAY and not column.path:
        return cell if element.kind in ID_PATTERNS else dialect.array_texts(cell)
    if element:
        return dialect.json_texts(cell, source, column.path)
    if column.is_as_stored:
        return cell
    text = (
        dialect.json_text(cell, source, column.path)
        if column.path
        else dialect.to_text(cell, source)
    )
    return dialect.id_from_text(text, column) if column.kind in ID_PATTERNS else text
