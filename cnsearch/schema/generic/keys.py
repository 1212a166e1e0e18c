"""Generic keys by the names of their columns, as they are configured, found and remembered."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cnsearch.engines.catalogue import Reference, TablePath

JSON_KEY = re.compile(r"""[^"'\\*\x00-\x1f]+""")
"""The keys of JSON objects that every engine can name in a path."""


class GenericReference(NamedTuple):
    """The part of a generic key that leads to one table."""

    column: str
    """Holds the id, the list of ids, or the JSON that has them."""
    target: TablePath
    to: str
    when: tuple[str, str] | None = None
    """A type column, and the text of the value by which it names `target`."""
    path: tuple[str, ...] = ()
    is_list: bool = False
    is_inferred: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.when[0], self.column) if self.when else (self.column,)

    @property
    def copies(self) -> Reference:
        """The column that repeats the target's key, and so must be hidden if that is."""
        return Reference((self.column,), self.target, (self.to,))


GenericKeys = Mapping[TablePath, Sequence[GenericReference]]
"""By the table that refers."""
