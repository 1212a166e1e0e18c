"""The tables that generic keys may lead to, by the names that applications give them."""

import re
from collections.abc import Sequence

from cnsearch.engines.catalogue import Column, TablePath
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.groups import grouped
from cnsearch.schema.drafts import Draft
from cnsearch.schema.generic.content_types import is_content_types
from cnsearch.schema.inference.names import table_aliases
from cnsearch.schema.naming import name_parts
from cnsearch.schema.overlay import Inferred

_CLASS_NAME = re.compile(r"\w+((::|[\\./ -])\w+)*")
_NAMESPACE = re.compile(r"::|[\\./]")


class Targets:
    """Excluded tables are among them, so that a name does not pass to a namesake."""

    def __init__(self, drafts: Sequence[Draft], inferred: Inferred) -> None:
        self.by_name = {draft.source.name: draft for draft in drafts}
        self.by_path = {draft.source.path: draft for draft in drafts}
        self.content_types = [draft for draft in drafts if is_content_types(draft.source)]
        self.inferred = inferred

    def keys(self, table: Draft) -> list[Column]:
        """The columns that identify a row alone, the primary key first."""
        keys = [self.inferred.keys.get(table.source.path, ()), *table.keys]
        keys += [(name,) for name in sorted(table.excluded) if name.lower() == "id"]
        return list(table.columns(key[0] for key in keys if len(key) == 1))

    def named(self, words: Sequence[str], near: TablePath) -> Draft | None:
        """The one table with that name, or its plural. Those in `near`'s schema go first."""
        tables = self._by_alias.get("".join(words), [])
        tables = [table for table in tables if table.source.path[0] == near[0]] or tables
        return tables[0] if len(tables) == 1 else None

    def of_class(self, name: str, near: TablePath) -> Draft | None:
        r"""The table of `Post`, `Admin::User`, `App\Models\Post` or `dcim.site`.

        Namespaces are dropped from the left until a table has the name.
        """
        parts = _NAMESPACE.split(name) if _CLASS_NAME.fullmatch(name) else []
        endings = (name_parts(" ".join(parts[at:])) for at in range(len(parts)))
        return next(filter(None, (self.named(words, near) for words in endings)), None)

    @cached_property
    def _by_alias(self) -> dict[str, list[Draft]]:
        tables = [t for t in self.by_path.values() if t.is_asked_for or not t.source.is_view]
        aliases = table_aliases([table.source.path[1] for table in tables])
        return grouped(
            (alias, table)
            for table, names in zip(tables, aliases, strict=True)
            if table not in self.content_types
            for alias in names
        )
