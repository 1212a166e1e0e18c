"""The schema as facts about each table, for people and for programs."""

from collections.abc import Iterator
from typing import Any

from cnsearch.answers.render.tree import Line, Span
from cnsearch.engines.dialect import Dialect
from cnsearch.schema.advice import missing_indexes, unjoined_tables
from cnsearch.schema.description import describe_table
from cnsearch.schema.model import Schema
from cnsearch.text.printable import printable

_INFERRED = Span("  (inferred)", "faint")


def describe(schema: Schema, dialect: Dialect) -> dict[str, Any]:
    indexes = [
        {"table": table.name, "columns": names, "sql": dialect.create_index(table.path, names)}
        for table, names in missing_indexes(schema)
    ]
    return {
        "tables": [describe_table(schema, table) for table in schema],
        "unjoined": [table.name for table in unjoined_tables(schema)],
        "missing_indexes": indexes,
    }


def listing(described: dict[str, Any]) -> Iterator[Line]:
    for table in described["tables"]:
        yield [Span(printable(table["name"]), "table"), Span(" (view)" * table["view"], "faint")]
        yield _fact("key", ", ".join(table["primary_key"]) or "none", table["primary_key_inferred"])
        yield _fact("searched", ", ".join(table["searched"]) or "nothing")
        if table["secrets"]:
            yield _fact("secret", f"{', '.join(table['secrets'])} (include_columns would show it)")
        if hidden := ", ".join(table["also_excluded"]):
            yield _fact("hidden", f"{hidden} (refers to an excluded key)")
        for key in table["foreign_keys"]:
            text = f"{', '.join(key['columns'])} → {key['references']}"
            yield _fact("refers", text, key["inferred"])
    if described["unjoined"]:
        yield []
        yield [Span(printable(f"Nothing joins: {', '.join(described['unjoined'])}."))]
        yield [Span("If a key is missing, add it to the output of --format toml.", "faint")]
    if described["missing_indexes"]:
        yield []
        yield [Span("These indexes would make joins faster on large tables:")]
        for index in described["missing_indexes"]:
            yield [Span(printable(f"  {index['sql']};"))]


def _fact(name: str, text: str, is_inferred: bool = False) -> Line:
    return [Span(f"  {name:9}", "faint"), Span(printable(text)), *[_INFERRED] * is_inferred]
