"""Django's table of content types, each row of which stands for a table."""

from cnsearch.engines.catalogue import CatalogueTable

COLUMNS = ("id", "app_label", "model")


def is_content_types(table: CatalogueTable) -> bool:
    """By its columns, as an export may rename the table. Before Django 1.8 it had a `name` too."""
    return {column.name.lower() for column in table.columns} - {"name"} == set(COLUMNS)
