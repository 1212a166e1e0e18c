"""What a database's owner could do to make searches better."""

from cnsearch.schema.generic.columns import index_names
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
            names = index_names(step.source_columns)
            can_be_indexed = {*names} <= {column.name for column in table.joined}
            if can_be_indexed and not table.is_indexed_by(names):
                missing.setdefault((table, frozenset(names)), names)
    return [(table, names) for (table, _), names in missing.items()]
