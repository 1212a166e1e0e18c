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
    from cnsearch.text.wording import counted

    with shared.open_database(source, config, where, no_index=False) as database:
        done = database.refresh()
        location = printable(database._source.matcher.location)
    if done.tables:
        tables, rows = counted(len(done.tables), "table"), counted(done.rows, "row")
        print(f"Indexed {tables} with {rows} in {location}")
    else:
        print(f"The index in {location} is up to date.")
