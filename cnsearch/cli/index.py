"""The command `index`."""

from cnsearch.cli import arguments as shared


def index(
    source: shared.SourceArgument,
    config: shared.ConfigOption = None,
    where: shared.IndexOption = None,
) -> None:
    """Build the keyword index, or bring it up to date. The first search does this by itself.

    Example: cnsearch index postgresql://localhost/mondial
    """
    from cnsearch.service.operating import refresh_and_tell

    with shared.open_database(source, config, where, no_index=False) as database:
        print(refresh_and_tell(database))
