"""The command `networks`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from cnsearch.cli import arguments as shared
from cnsearch.cli.arguments import Format

if TYPE_CHECKING:
    from cnsearch.answers.candidates import CandidateNetwork


def networks(
    source: shared.SourceArgument,
    query: shared.QueryArgument,
    max_size: shared.MaxSizeOption = 5,
    generator: Annotated[str, Option(metavar="G", help="How to list them.")] = "templates",
    timeout: shared.TimeoutOption = 30,
    sql: shared.SqlOption = False,
    config: shared.ConfigOption = None,
    index: shared.IndexOption = None,
    no_index: shared.NoIndexOption = False,
    output: shared.FormatOption = Format.tree,
) -> None:
    """List the candidate networks: the ways in which tables could join the words.

    Example: cnsearch networks postgresql://localhost/mondial "rhein germany" --max-size 3
    """
    text = " ".join(query)
    with shared.open_database(source, config, index, no_index) as database:
        found = database.networks(text, max_size=max_size, generator=generator, timeout=timeout)
    _show(text, found, output, sql)
    raise Exit(0 if found else 1)


def _show(query: str, found: "Sequence[CandidateNetwork]", output: Format, sql: bool) -> None:
    from cnsearch.answers.tree import Span
    from cnsearch.cli.show_results import sql_lines
    from cnsearch.cli.terminal import note, print_csv, print_lines, to_json
    from cnsearch.text.printable import printable

    columns = ["size", "network", "tables", *(["sql"] if sql else [])]
    rows = ([len(n), repr(n), n.tables, *([n.sql] if sql else [])] for n in found)
    records = (dict(zip(columns, row, strict=True)) for row in rows)
    if output is Format.json:
        print(to_json({"query": query, "networks": list(records)}, indent=2))
    elif output is Format.jsonl:
        for record in records:
            print(to_json(record))
    elif output is Format.csv:
        print_csv(columns, rows)
    else:
        for network in found:
            print_lines(
                [[Span(printable(repr(network)))], *(sql_lines(network.sql) if sql else [])]
            )
        note(f"{len(found):,} candidate network{'s' * (len(found) != 1)}.")
