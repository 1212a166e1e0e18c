"""The collations of a table's columns, for an engine that shows them only in its CREATE TABLE."""

import sqlglot
from sqlglot import exp


def declared_collations(definition: str, dialect: str) -> dict[str, str]:
    """The collation of each column that declares one, by the column's name in lower case.

    >>> declared_collations("CREATE TABLE t (Code TEXT COLLATE NOCASE, note TEXT)", "sqlite")
    {'code': 'NOCASE'}
    """
    if "collate" not in definition.lower():
        return {}
    try:
        tree = sqlglot.parse_one(definition, dialect)
    except sqlglot.errors.SqlglotError:
        return {}
    return {
        column.name.lower(): collation.this.sql(dialect)
        for column in tree.find_all(exp.ColumnDef)
        for collation in column.find_all(exp.CollateColumnConstraint)
    }
