"""A table as plain data, for the command line and the JSON API."""

from typing import Any

from cnsearch.schema.model import Schema, Table


def describe_table(schema: Schema, table: Table) -> dict[str, Any]:
    foreign_keys = [
        {
            "columns": [column.name for column in step.source_columns],
            "references": step.target.name,
            "to": [column.name for column in step.target_columns],
            "inferred": step.foreign_key.is_inferred,
        }
        for step in schema.steps(table)
        if step.upward
    ]
    return {
        "name": table.name,
        "view": table.is_view,
        "primary_key": table.primary_key,
        "primary_key_inferred": table.is_key_inferred,
        "searched": [column.name for column in table.searched],
        "secrets": table.secrets,
        "also_excluded": table.also_excluded,
        "foreign_keys": foreign_keys,
    }
