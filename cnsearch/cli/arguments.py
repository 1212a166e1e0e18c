"""The arguments that several commands share."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cnsearch.cli.process import finish_starting
from cnsearch.errors import Error

if TYPE_CHECKING:
    from cnsearch.database import Database
    from cnsearch.source.open_source import OpenSource

_LINGER_SECONDS = 0.05
"""Enough for one search to follow another. A command that waits lets writers at the file."""


class Format(StrEnum):
    tree = "tree"
    json = "json"
    jsonl = "jsonl"
    csv = "csv"


SourceArgument = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A Postgres or Spark Connect URL, a DuckDB or SQLite file, or a folder of Parquet or "
        "CSV files. postgresql:// alone takes all from the PG* variables.",
    ),
]
QueryArgument = Annotated[list[str], Argument(metavar="QUERY...", help="The words to search for.")]
ConfigOption = Annotated[
    str | None, Option("--config", metavar="FILE", help="A TOML file with keys and settings.")
]
IndexOption = Annotated[
    str | None,
    Option("--index", metavar="WHERE", help="A file or a Postgres URL to keep the index in."),
]
NoIndexOption = Annotated[bool, Option("--no-index", help="Keep no index; scan the tables.")]
MaxSizeOption = Annotated[
    int, Option("--max-size", metavar="N", help="The most rows in one answer.")
]
TimeoutOption = Annotated[
    float, Option("--timeout", metavar="S", help="Seconds until the search is cut short.")
]
SqlOption = Annotated[bool, Option("--sql", help="Show the SQL of each result.")]
FormatOption = Annotated[Format, Option("--format", help="How to print the results.")]


def open_database(source: str, config: str | None, index: str | None, no_index: bool) -> "Database":
    from cnsearch.database import Database

    return Database(open_source(source, config, index, no_index))


def open_source(source: str, config: str | None, index: str | None, no_index: bool) -> "OpenSource":
    if no_index and index is not None:
        raise Error("--index and --no-index contradict each other. Give only one.")
    from cnsearch.source.open_source import OpenSource

    opened = OpenSource(source, config, False if no_index else index)
    opened.engine.linger = _LINGER_SECONDS
    finish_starting()
    return opened
