"""What a database's owner could do to make searches better."""

from cnsearch.schema.model import Schema, Table


def unjoined_tables(schema: Schema) -> list[Table]:
    """The tables whose rows can be in no answer with another table's."""
    if len(schema.tables) < 2:
        return []
    return [table for table in schema if all(s.target is table for s in schema.steps(table))]


def missing_indexes(schema: Schema) -> list[tuple[Table, tuple[str, ...]]]:
    """The ends of foreign keys at which a join has to read the whole table."""
    missing: dict[tuple[Table, frozenset[str]], tuple[str, ...]] = {}
    for table in schema:
        for step in schema.steps(table) if table.indexes is not None and not table.is_view else ():
            names = tuple(column.name for column in step.source_columns)
            if not any(_serves(index, names, table) for index in table.indexes or ()):
                missing.setdefault((table, frozenset(names)), names)
    return [(table, names) for (table, _), names in missing.items()]


def _serves(index: tuple[str, ...], names: tuple[str, ...], table: Table) -> bool:
    finds_one_row = index == table.primary_key and set(index) <= set(names)
    return finds_one_row or set(index[: len(names)]) == set(names)
