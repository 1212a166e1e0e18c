"""What hidden tables and columns may be called after the catalogue has changed.

A catalogue has only names, so a rename looks like a drop beside an addition. When something hidden
disappears, whatever is added in the same change and could be that thing is taken for it.
"""

from collections.abc import Collection, Iterator, Sequence

from cnsearch.engines.catalogue import CatalogueTable, TablePath
from cnsearch.schema.hiding import ColumnPath


class Renames:
    def __init__(self, before: Sequence[CatalogueTable], after: Sequence[CatalogueTable]) -> None:
        self._before = {table.path: table for table in before if not table.skipped}
        self._after = {table.path: table for table in after}
        self._changed = [
            table
            for table in after
            if table.path not in self._before or _names(table) != _names(self._before[table.path])
        ]

    def tables(self, paths: Collection[TablePath]) -> set[TablePath]:
        """The other names under which these tables may now stand."""
        olds = (self._before[path] for path in paths if path in self._before)
        return {new.path for old in olds for new in self._successors(old)} - set(paths)

    def columns(self, columns: Collection[ColumnPath]) -> frozenset[ColumnPath]:
        """The other names under which these columns may now stand."""
        found: set[ColumnPath] = set()
        for path, name in columns:
            if (old := self._before.get(path)) and name in _names(old):
                for new in self._successors(old):
                    found.update((new.path, each) for each in _new_names(name, old, new))
        return frozenset(found.difference(columns))

    def _successors(self, old: CatalogueTable) -> Iterator[CatalogueTable]:
        """The changed tables that may be `old`.

        Even if its name is still there, a log may have been rotated: renamed, and made anew.
        """
        is_gone = old.path not in self._after
        for new in self._changed:
            is_added = new.path not in self._before
            is_alike = _names(new) == _names(old) or (is_gone and is_added and _resemble(old, new))
            if is_alike or new.path == old.path:
                yield new


def _resemble(old: CatalogueTable, new: CatalogueTable) -> bool:
    """Whether two tables share a column beyond the key, or have the same column types."""
    shared = set(_names(old)).intersection(_names(new)).difference(*old.keys[:1])
    return bool(shared) or [c.kind for c in old.columns] == [c.kind for c in new.columns]


def _new_names(name: str, old: CatalogueTable, new: CatalogueTable) -> list[str]:
    """The columns of `new` that may be the column `name` of `old`."""
    before, after = _names(old), _names(new)
    added = [each for each in after if each not in before]
    if name not in after:
        return added
    # A column keeps its place when it is renamed, and a new one comes last. So a name that has
    # moved back was given to a new column, and the old one stands ahead of it.
    has_moved = after.index(name) > before.index(name)
    return [name, *(each for each in added if has_moved and each in after[: after.index(name)])]


def _names(table: CatalogueTable) -> list[str]:
    return [column.name for column in table.columns]
