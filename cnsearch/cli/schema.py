"""The command `schema`."""

from contextlib import closing
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cnsearch.cli import arguments as shared

if TYPE_CHECKING:
    from cnsearch.engines.dialect import Dialect
    from cnsearch.schema.model import Schema


class SchemaFormat(StrEnum):
    tree = "tree"
    json = "json"
    jsonl = "jsonl"
    csv = "csv"
    toml = "toml"
    mermaid = "mermaid"
    dot = "dot"


def schema(
    source: shared.SourceArgument,
    config: shared.ConfigOption = None,
    index: shared.IndexOption = None,
    no_index: shared.NoIndexOption = False,
    output: Annotated[
        SchemaFormat,
        Option("--format", help="toml is a configuration to correct; mermaid and dot draw."),
    ] = SchemaFormat.tree,
) -> None:
    """Show the tables, keys and columns that are searched.

    Example: cnsearch schema shop.duckdb --format toml > shop.toml
    """
    from cnsearch.cli.schema_diagrams import dot, mermaid
    from cnsearch.cli.schema_toml import toml

    with closing(shared.open_source(source, config, index, no_index)) as opened:
        found = opened.prepared.schema
    if output is SchemaFormat.toml:
        print(*toml(found, opened.config), sep="\n")
    elif output in (SchemaFormat.mermaid, SchemaFormat.dot):
        print(*(dot if output is SchemaFormat.dot else mermaid)(found), sep="\n")
    else:
        _list(found, opened.engine.dialect, output)


def _list(found: "Schema", dialect: "Dialect", output: SchemaFormat) -> None:
    from cnsearch.cli.schema_listing import describe, listing
    from cnsearch.cli.terminal import note, print_csv, print_lines, to_json

    described = describe(found, dialect)
    if not found.tables:
        note("There is no table to search. Views are searched with include_views = true.")
    if output is SchemaFormat.json:
        print(to_json(described, indent=2))
    elif output is SchemaFormat.jsonl:
        for table in described["tables"]:
            print(to_json(table))
    elif output is SchemaFormat.csv:
        header = ["name", "primary_key", "searched", "foreign_keys"]
        print_csv(header, ([table[name] for name in header] for table in described["tables"]))
    else:
        print_lines(listing(described))
