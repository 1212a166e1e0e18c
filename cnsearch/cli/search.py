"""The command `search`."""

from enum import StrEnum
from typing import Annotated

from typer import Exit, Option

from cnsearch.cli import arguments as shared
from cnsearch.cli import completion
from cnsearch.errors import Error


class Match(StrEnum):
    all = "all"
    any = "any"


def search(
    source: shared.SourceArgument,
    query: shared.QueryArgument,
    k: Annotated[
        int | None, Option("-k", metavar="N", help="How many answers to show.", show_default="10")
    ] = None,
    every: Annotated[bool, Option("--all", help="Show every answer.")] = False,
    max_size: shared.MaxSizeOption = 5,
    algorithm: Annotated[
        str,
        Option(
            metavar="A",
            help="How to find the answers, such as sparse or gtf.",
            autocompletion=completion.algorithms,
        ),
    ] = "auto",
    ranking: Annotated[
        str | None,
        Option(
            metavar="R",
            help="How to score them, such as size or spark.",
            autocompletion=completion.rankers,
        ),
    ] = None,
    match: Annotated[Match, Option(help="Which of the words an answer must hold.")] = Match.all,
    timeout: shared.TimeoutOption = 30,
    sql: shared.SqlOption = False,
    explain: Annotated[
        bool, Option("--explain", help="Show the parts of each score, and the cost.")
    ] = False,
    reading: Annotated[
        int | None, Option(metavar="N", min=1, help="Print all of one reading, as a table.")
    ] = None,
    correct: Annotated[bool, Option(help="Correct a word that matches nothing.")] = True,
    config: shared.ConfigOption = None,
    index: shared.IndexOption = None,
    no_index: shared.NoIndexOption = False,
    output: shared.FormatOption = shared.Format.tree,
) -> None:
    """Find the rows that hold the words, joined through foreign keys, best first.

    Example: cnsearch search postgresql://localhost/mondial "rhein germany"

    Example: cnsearch search shop.duckdb acme overdue --all --format csv > found.csv

    A query may have "a phrase", a prefix*, an -excluded word, table:word and column:word.
    """
    if every and k is not None:
        raise Error("-k and --all contradict each other. Give only one.")
    with shared.open_database(source, config, index, no_index) as database:
        results = database.search(
            " ".join(query),
            k=None if every else 10 if k is None else k,
            max_size=max_size,
            algorithm=algorithm,
            ranking=ranking,
            match="any" if match is Match.any else "all",
            timeout=timeout,
            correct=correct,
        )
        from cnsearch.cli.readings import find_readings, read_whole, show_readings, show_whole

        is_wanted = reading or output is shared.Format.tree
        groups = find_readings(results, more=not every) if is_wanted else []
        whole = read_whole(groups, reading, sql=sql) if reading and results else None
    from cnsearch.cli.explain import explain_cost
    from cnsearch.cli.show_results import show_results

    if whole:
        show_whole(whole, output)
    else:
        show_results(results, output, sql=sql, explain=explain)
        show_readings(results, groups)
    if explain:
        explain_cost(results.stats)
    raise Exit(0 if results else 1)
