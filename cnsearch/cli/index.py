"""The command `index`."""

from typing import Annotated

from typer import Option

from cnsearch.cli import arguments as shared


def index(
    source: shared.SourceArgument,
    config: shared.ConfigOption = None,
    where: shared.IndexOption = None,
    graph: Annotated[
        bool, Option("--graph", help="Also compile the graph algorithms, and build their graph.")
    ] = False,
) -> None:
    """Build the keyword index, or bring it up to date. The first search does this by itself.

    Example: cnsearch index postgresql://localhost/mondial
    """
    from cnsearch.service.operating import refresh_and_tell

    with shared.open_database(source, config, where, no_index=False) as database:
        print(refresh_and_tell(database), flush=True)
        if graph:
            database.prepare_graph()
            print("The graph algorithms are compiled, and the graph is up to date.")
