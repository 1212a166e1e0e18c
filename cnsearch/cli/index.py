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
    from cnsearch.text.printable import printable

    with shared.open_database(source, config, where, no_index=False) as database:
        done = database.refresh()
        location = printable(database._source.matcher.location)
    if done.tables:
        tables = f"{len(done.tables)} table{'s' * (len(done.tables) != 1)}"
        print(f"Indexed {tables} with {done.rows:,} rows in {location}")
    else:
        print(f"The index in {location} is up to date.")
