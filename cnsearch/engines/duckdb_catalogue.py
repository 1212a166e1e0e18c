"""Tables and keys from DuckDB's own catalogue functions."""

import re

from cnsearch.engines.base import Session, Statement
from cnsearch.engines.catalogue import (
    CatalogueTable,
    Column,
    Kind,
    Reference,
    TablePath,
    display_name,
)

_COLUMNS = """
SELECT c.schema_name, c.table_name, current_schema(), c.column_name, c.data_type, c.is_nullable
FROM duckdb_columns() c JOIN duckdb_tables() t USING (database_name, schema_name, table_name)
WHERE c.database_name = current_database() AND NOT t.internal
ORDER BY c.schema_name, c.table_name, c.column_index
"""
_CONSTRAINTS = """
SELECT schema_name, table_name, constraint_type, constraint_column_names,
       referenced_table, referenced_column_names
FROM duckdb_constraints()
WHERE database_name = current_database()
  AND constraint_type IN ('PRIMARY KEY', 'UNIQUE', 'FOREIGN KEY')
ORDER BY constraint_type, len(constraint_column_names), constraint_column_indexes
"""
_KINDS = [
    (r".*\]", Kind.ARRAY),
    (r"(STRUCT|MAP|UNION)\(.*", Kind.STRUCT),
    (r"VARCHAR|ENUM\(.*", Kind.TEXT),
    (r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL\(\d+,0\)", Kind.INTEGER),
    (r"DECIMAL.*", Kind.DECIMAL),
    (r"FLOAT|DOUBLE", Kind.FLOAT),
    (r"BOOLEAN", Kind.BOOLEAN),
    (r"DATE", Kind.DATE),
    (r"TIMESTAMP.*", Kind.TIMESTAMP),
    (r"TIME.*", Kind.TIME),
    (r"UUID", Kind.UUID),
    (r"BLOB", Kind.BINARY),
    (r"JSON", Kind.JSON),
]


def read_catalogue(session: Session) -> list[CatalogueTable]:
    tables: dict[TablePath, CatalogueTable] = {}
    nullable: set[tuple[TablePath, str]] = set()
    for schema, name, default, column, spelling, is_nullable in session.fetch(Statement(_COLUMNS)):
        path = (schema, name)
        if path not in tables:
            tables[path] = CatalogueTable(path, display_name(path, default))
        tables[path].columns.append(Column(column, _kind(spelling), spelling))
        if is_nullable:
            nullable.add((path, column))

    # Constraints spell names as their author typed them, and DuckDB ignores case.
    by_folded_name = {(path[0], path[1].lower()): table for path, table in tables.items()}
    for schema, name, kind, typed, target_name, to in session.fetch(Statement(_CONSTRAINTS)):
        table = tables[schema, name]
        columns = _as_declared(table, typed)
        if kind == "FOREIGN KEY":
            # DuckDB allows a foreign key only within one schema.
            if target := by_folded_name.get((schema, target_name.lower())):
                table.references.append(Reference(columns, target.path, _as_declared(target, to)))
        elif kind == "PRIMARY KEY" or not any((table.path, c) in nullable for c in columns):
            table.keys.append(columns)
    return list(tables.values())


def _kind(spelling: str) -> Kind:
    kinds = (kind for pattern, kind in _KINDS if re.fullmatch(pattern, spelling, re.DOTALL))
    return next(kinds, Kind.OTHER)


def _as_declared(table: CatalogueTable, names: list[str]) -> tuple[str, ...]:
    declared = {column.name.lower(): column.name for column in table.columns}
    return tuple(declared[name.lower()] for name in names)
