"""A table as inference sees it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from cnsearch.engines.catalogue import Column, Kind, Reference, TablePath
from cnsearch.schema.drafts import Draft
from cnsearch.schema.inference.names import ColumnName, column_names, table_aliases
from cnsearch.schema.naming import vocabulary

Columns = tuple[Column, ...]

SUPERIORS = vocabulary("parent manager mgr supervisor boss mentor reportsto superior managedby")
"""Column names by which a row refers to its superior in the same table."""

_KEY_KINDS = {Kind.TEXT, Kind.INTEGER, Kind.UUID, Kind.DATE, Kind.TIMESTAMP}
# A spreadsheet or a data frame turns integers into floats where one is missing.
_KEY_KINDS_IF_MARKED = {Kind.FLOAT, Kind.DECIMAL, Kind.BINARY}
_UNMARKED_COLUMNS = 40


@dataclass(frozen=True)
class InferredJoin:
    columns: Columns
    parent: "Profile"
    to: Columns

    def reference(self) -> Reference:
        return Reference(names_of(self.columns), self.parent.path, names_of(self.to))


@dataclass(eq=False)
class Profile:
    draft: Draft
    aliases: set[str]
    links: list[InferredJoin] = field(default_factory=list)
    """The foreign keys inferred so far."""
    key: Columns = ()
    """Declared, or inferred so far."""

    @property
    def path(self) -> TablePath:
        return self.draft.source.path

    @cached_property
    def names(self) -> dict[Column, ColumnName]:
        """The columns that could be part of a key, in the table's order."""
        shown = self.draft.shown
        parsed = column_names([column.name for column in shown])
        return {
            column: name
            for position, (column, name) in enumerate(zip(shown, parsed, strict=True))
            if _could_be_key(column, name, position) or column in self.key
        }

    @cached_property
    def declared_keys(self) -> list[Columns]:
        keys = map(self.draft.columns, self.draft.keys)
        return [key for key in keys if set(key) <= set(self.draft.shown)]

    @property
    def referring(self) -> set[Column]:
        declared = (name for reference in self.draft.references for name in reference.columns)
        return {*self.draft.columns(declared), *(c for link in self.links for c in link.columns)}


def profiles_of(drafts: Sequence[Draft]) -> list[Profile]:
    names = column_names(sorted({column.name for draft in drafts for column in draft.shown}))
    identified = {name.stem for name in names if name.marker}
    aliases = table_aliases([draft.source.path[1] for draft in drafts], identified)
    profiles = [Profile(*pair) for pair in zip(drafts, aliases, strict=True)]
    for profile in profiles:
        profile.key = next(iter(profile.declared_keys), ())
    return profiles


def names_of(columns: Iterable[Column]) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


def _could_be_key(column: Column, name: ColumnName, position: int) -> bool:
    if name.marker or name.stem in SUPERIORS or name.words[-1:] == ("by",):
        return column.kind in _KEY_KINDS | _KEY_KINDS_IF_MARKED
    return column.kind in _KEY_KINDS and position < _UNMARKED_COLUMNS
