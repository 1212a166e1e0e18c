"""Recognising the tables of a data lake, whose folders keep the files of rows that are deleted."""

import os
from pathlib import Path

DELTA = "Delta Lake"


class Unsupported(Exception):
    """A table whose current rows cannot be told. The message is a clause that says why."""


def lake_format(folder: Path) -> str | None:
    """The name of the format, if the folder is the root of such a table."""
    if os.path.lexists(folder / "_delta_log"):
        return DELTA
    if os.path.lexists(folder / ".hoodie"):
        return "Hudi"
    try:
        is_iceberg = any(".metadata.json" in each.name for each in (folder / "metadata").iterdir())
    except OSError:
        return None
    return "Iceberg" if is_iceberg else None


def enclosing_lake(folder: Path) -> Path | None:
    """The root of the table of which the folder is a partition, or is Iceberg's `data`."""
    while "=" in folder.name or folder.name == "data":
        folder = folder.parent
        if lake_format(folder):
            return folder
    return None
