"""The command `compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from cnsearch.cli import arguments as shared
from cnsearch.cli import completion
from cnsearch.cli.arguments import Format
from cnsearch.cli.search import Match
from cnsearch.errors import Error

if TYPE_CHECKING:
    from cnsearch.compare.comparison import Comparison

_PICTURES = (".png", ".svg", ".pdf")


def compare(
    source: shared.SourceArgument,
    queries: Annotated[
        list[str] | None, Argument(metavar="[QUERY]...", help="Each is one query; quote it.")
    ] = None,
    topics: Annotated[
        Path | None, Option(metavar="FILE", help="Queries, one a line, as text or judged JSON.")
    ] = None,
    algorithms: Annotated[
        str,
        Option(
            metavar="A,B",
            help="What to compare. A:R runs A with the ranker R.",
            autocompletion=completion.several(completion.algorithms),
        ),
    ] = "auto,gtf",
    rankings: Annotated[
        str | None,
        Option(
            metavar="R,S",
            help="Run each algorithm with each of these rankers.",
            autocompletion=completion.several(completion.rankers),
        ),
    ] = None,
    reference: Annotated[
        str | None,
        Option(
            metavar="A",
            help="Whose answers to look for.",
            show_default="the first",
            autocompletion=completion.algorithms,
        ),
    ] = None,
    k: Annotated[
        int | None, Option("-k", metavar="N", help="How many answers to find.", show_default="10")
    ] = None,
    every: Annotated[bool, Option("--all", help="Find every answer.")] = False,
    max_size: shared.MaxSizeOption = 5,
    match: Annotated[Match, Option(help="Which of the words an answer must hold.")] = Match.all,
    timeout: shared.TimeoutOption = 30,
    repeats: Annotated[int, Option(metavar="N", help="Timed searches after the first.")] = 1,
    by_query: Annotated[bool, Option("--by-query", help="Show each query apart.")] = False,
    missed: Annotated[bool, Option("--missed", help="Show the answers that each missed.")] = False,
    trec: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write TREC run and qrels files there.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw a plot, as PNG, SVG or PDF.")
    ] = None,
    config: shared.ConfigOption = None,
    index: shared.IndexOption = None,
    no_index: shared.NoIndexOption = False,
    output: shared.FormatOption = Format.tree,
) -> None:
    """Run algorithms and rankers on the same queries, and show their cost and quality.

    Example: cnsearch compare postgresql://localhost/mondial "rhein germany" --algorithms auto,gtf
    """
    from cnsearch.compare.topics import names_a_file

    if bool(queries) == bool(topics):
        raise Error(f"Give queries or --topics FILE{', not both' if topics else ''}.")
    for query in queries or ():
        if names_a_file(query) and Path(query).is_file():
            raise Error(f"{query} is a file. Give it as --topics {query}.")
    if every and k is not None:
        raise Error("-k and --all contradict each other. Give only one.")
    if missed and output is not Format.tree:
        raise Error(f"--missed draws answers, which --format {output} cannot hold. Give only one.")
    if plot and plot.suffix.lower() not in _PICTURES:
        raise Error(f"The name of the plot must end in one of {', '.join(_PICTURES)}.")
    with shared.open_database(source, config, index, no_index) as database:
        comparison = database.compare(
            topics or queries or [],
            algorithms,
            rankings=rankings,
            reference=reference,
            k=None if every else 10 if k is None else k,
            max_size=max_size,
            match="any" if match is Match.any else "all",
            timeout=timeout,
            repeats=repeats,
        )
    # The figures come first, so that a file that cannot be written loses nothing.
    _show(comparison, output, by_query=by_query)
    if missed:
        _show_missed(comparison)
    if trec:
        comparison.to_trec(trec)
    if plot:
        plot.parent.mkdir(parents=True, exist_ok=True)
        comparison.plot().savefig(plot, dpi=144)
    if all(run.outcome == "refused" for run in comparison.runs):
        raise Error("Every search was refused.")
    raise Exit(0 if any(run.answers for run in comparison.runs) else 1)


def _show(comparison: "Comparison", output: Format, *, by_query: bool) -> None:
    from cnsearch.cli.terminal import note, to_json

    table = comparison._table(by_query)
    if output is Format.json:
        print(comparison.to_json(), end="")
    elif output is Format.csv:
        print(comparison.to_csv(by_query=by_query), end="")
    elif output is Format.jsonl:
        print(*map(to_json, comparison._records(by_query)), sep="\n")
    else:
        print(table.text())
    for line in table.notes:
        note(line)


def _show_missed(comparison: "Comparison") -> None:
    from cnsearch.answers.render.tree import Span, draw_answer
    from cnsearch.cli.terminal import print_lines
    from cnsearch.text.printable import printable

    for system in (each.system for each in comparison.summary if each.missed):
        for query, answer in comparison.missed(system):
            title = [Span(printable(f'{system} missed, for "{query}":'), "faint")]
            print_lines([[], title, *([Span("  "), *line] for line in draw_answer(answer))])
