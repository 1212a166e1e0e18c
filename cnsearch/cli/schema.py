"""The command `schema`."""

from typing import TYPE_CHECKING, Any

from cnsearch.cli import arguments as shared
from cnsearch.cli.arguments import Format

if TYPE_CHECKING:
    from cnsearch.schema.model import Schema, Table


def schema(
    source: shared.SourceArgument,
    config: shared.ConfigOption = None,
    index: shared.IndexOption = None,
    no_index: shared.NoIndexOption = False,
    output: shared.FormatOption = Format.tree,
) -> None:
    """Show the tables, keys and columns that are searched.

    Example: cnsearch schema shop.duckdb --config shop.toml
    """
    with shared.open_database(source, config, index, no_index) as database:
        _show(database.schema, output)


def _show(found: "Schema", output: Format) -> None:
    from cnsearch.answers.tree import Span
    from cnsearch.cli.terminal import print_csv, print_lines, to_json
    from cnsearch.text.printable import printable

    tables = [_describe(found, table) for table in found]
    if output is Format.json:
        print(to_json({"tables": tables}, indent=2))
    elif output is Format.jsonl:
        for table in tables:
            print(to_json(table))
    elif output is Format.csv:
        header = ["name", "primary_key", "searched", "foreign_keys"]
        print_csv(header, ([table[name] for name in header] for table in tables))
    else:
        for table in tables:
            facts = [("key", ", ".join(table["primary_key"]) or "none")]
            facts += [("searched", ", ".join(table["searched"]) or "nothing")]
            facts += [
                ("refers", f"{', '.join(key['columns'])} → {key['references']}")
                for key in table["foreign_keys"]
            ]
            lines = [[Span(f"  {name:9}", "faint"), Span(printable(text))] for name, text in facts]
            print_lines([[Span(printable(table["name"]), "table")], *lines])


def _describe(found: "Schema", table: "Table") -> dict[str, Any]:
    foreign_keys = [
        {
            "columns": [column.name for column in step.source_columns],
            "references": step.target.name,
            "to": [column.name for column in step.target_columns],
        }
        for step in found.steps(table)
        if step.upward
    ]
    return {
        "name": table.name,
        "primary_key": table.primary_key,
        "searched": [column.name for column in table.searched],
        "foreign_keys": foreign_keys,
    }
