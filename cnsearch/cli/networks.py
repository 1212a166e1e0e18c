"""The command `networks`."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from cnsearch.cli import arguments as shared
from cnsearch.cli import completion
from cnsearch.cli.arguments import Format
from cnsearch.errors import Error

if TYPE_CHECKING:
    from cnsearch.answers.candidates import CandidateNetwork


def networks(
    source: shared.SourceArgument,
    query: shared.QueryArgument,
    max_size: shared.MaxSizeOption = 5,
    generator: Annotated[
        str,
        Option(
            metavar="G",
            help="How to list them: templates, discover or rightmost.",
            autocompletion=completion.generators,
        ),
    ] = "templates",
    timeout: shared.TimeoutOption = 30,
    sql: shared.SqlOption = False,
    templates: Annotated[bool, Option("--templates", help="Group them by template.")] = False,
    count: Annotated[bool, Option("--count", help="Show only how many there are.")] = False,
    config: shared.ConfigOption = None,
    index: shared.IndexOption = None,
    no_index: shared.NoIndexOption = False,
    output: shared.FormatOption = Format.tree,
) -> None:
    """List the candidate networks: the ways in which tables could join the words.

    Example: cnsearch networks postgresql://localhost/mondial "rhein germany" --max-size 3
    """
    from cnsearch.cli.terminal import note

    if count and (sql or templates):
        raise Error("--count shows only numbers. Leave out --sql and --templates, or --count.")
    text = " ".join(query)
    with shared.open_database(source, config, index, no_index) as database:
        found = database.networks(text, max_size=max_size, generator=generator, timeout=timeout)
    if count:
        _show_counts(text, found, output)
    else:
        _show_networks(text, found, output, sql=sql, templates=templates)
    for warning in found.warnings:
        note(f"warning: {warning}")
    raise Exit(0 if found else 1)


def _show_counts(query: str, found: "Sequence[CandidateNetwork]", output: Format) -> None:
    columns = ["size", "networks", "templates"]
    rows: list[tuple[int | str, int, int]] = []
    for size, group in groupby(found, len):
        templates = [network.template for network in group]
        rows.append((size, len(templates), len(set(templates))))
    if output is not Format.tree:
        _print_records(query, "counts", columns, rows, output)
        return
    total = ("all", len(found), sum(row[2] for row in rows))
    print(f"{'size':>4}  {'networks':>9}  {'templates':>9}")
    for row in [*rows, total]:
        print("{:>4}  {:>9,}  {:>9,}".format(*row))


def _show_networks(
    query: str, found: "Sequence[CandidateNetwork]", output: Format, *, sql: bool, templates: bool
) -> None:
    from cnsearch.answers.render.tree import Span
    from cnsearch.cli.show_results import sql_lines
    from cnsearch.cli.terminal import note, print_lines
    from cnsearch.text.printable import printable
    from cnsearch.text.wording import counted

    if output is not Format.tree:
        columns = ["size", "network", "template", "tables", *(["sql"] if sql else [])]
        rows = ([len(n), repr(n), n.template, n.tables, *([n.sql] if sql else [])] for n in found)
        _print_records(query, "networks", columns, rows, output)
        return
    groups: dict[str, list[CandidateNetwork]] = {}
    for network in found:
        groups.setdefault(network.template if templates else "", []).append(network)
    for template, group in groups.items():
        if templates:
            print_lines([[Span(printable(template), "table")]])
        for network in group:
            line = [Span("  " * templates + printable(repr(network)))]
            print_lines([line, *(sql_lines(network.sql) if sql else [])])
    note(f"{counted(len(found), 'candidate network')}.")


def _print_records(
    query: str, name: str, columns: list[str], rows: Iterable[Sequence[object]], output: Format
) -> None:
    from cnsearch.cli.terminal import print_csv, to_json

    records = (dict(zip(columns, row, strict=True)) for row in rows)
    if output is Format.json:
        print(to_json({"query": query, name: list(records)}, indent=2))
    elif output is Format.jsonl:
        for record in records:
            print(to_json(record))
    else:
        print_csv(columns, rows)
