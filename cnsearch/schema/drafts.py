"""Laying the configuration over the catalogue: which tables, columns and keys are given."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import TypeVar

from cnsearch.engines.catalogue import CatalogueTable, Column, Reference
from cnsearch.errors import Error, unknown
from cnsearch.schema.config import Config, ForeignKeyConfig, TableConfig
from cnsearch.schema.secrets import looks_secret

_T = TypeVar("_T")


@dataclass(eq=False)
class Draft:
    """A table with the keys that the database and the configuration declare."""

    source: CatalogueTable
    keys: list[tuple[str, ...]]
    references: list[Reference]
    secret: set[str]
    excluded: set[str] = field(default_factory=set)
    weights: dict[str, float] = field(default_factory=dict)
    lacks_key: bool = True
    """Nothing is said of its key, so one may be inferred."""
    lacks_references: bool = True

    @property
    def shown(self) -> tuple[Column, ...]:
        hidden = self.secret | self.excluded
        return tuple(column for column in self.source.columns if column.name not in hidden)

    def columns(self, names: Iterable[str]) -> tuple[Column, ...]:
        columns = {column.name: column for column in self.source.columns}
        return tuple(_find("column", name, columns, self.source.name) for name in names)

    def declared(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns(names))

    def asked_for(self, names: Iterable[str]) -> tuple[str, ...]:
        """A column that the configuration puts to use is not held back as a secret."""
        declared = self.declared(names)
        self.secret.difference_update(declared)
        return declared


def draft_tables(catalogue: list[CatalogueTable], config: Config) -> list[Draft]:
    """The tables that are searched, by name."""
    drafts = {table.name: _draft(table) for table in _named_apart(catalogue)}
    configured = [(_find("table", name, drafts), entry) for name, entry in config.tables.items()]
    for draft, entry in configured:
        _apply_columns(draft, entry)
    for draft, entry in configured:
        draft.references += [_reference(draft, key, drafts) for key in entry.foreign_keys or ()]
    views = {name: draft for name, draft in drafts.items() if draft.source.is_view}
    asked_for = _matching("view", views, config.include_views)
    asked_for.update(draft.source.name for draft, _ in configured)
    left_out = _matching("table", drafts, config.exclude_tables) | (views.keys() - asked_for)
    return [draft for name, draft in drafts.items() if name not in left_out and draft.shown]


def _named_apart(catalogue: list[CatalogueTable]) -> list[CatalogueTable]:
    """By name. A table called "a.b" is quoted if the schema a has a table b."""
    uses = Counter(table.name for table in catalogue)
    tables = (
        replace(t, name=f'"{t.name}"') if uses[t.name] > 1 and t.name == t.path[1] else t
        for t in catalogue
    )
    return sorted(tables, key=lambda table: table.name)


def _draft(table: CatalogueTable) -> Draft:
    return Draft(
        table,
        list(table.keys),
        list(table.references),
        secret={column.name for column in table.columns if looks_secret(table.path[1], column)},
        lacks_key=not table.keys,
        lacks_references=not table.references,
    )


def _find(what: str, name: str, known: Mapping[str, _T], table: str = "") -> _T:
    """The entry of that name, whatever its case as long as that leaves only one."""
    if name in known:
        return known[name]
    alike = [candidate for candidate in known if candidate.lower() == str(name).lower()]
    if len(alike) == 1:
        return known[alike[0]]
    raise unknown(what, name, known, f"the configuration{table and ' of '}{table}")


def _apply_columns(draft: Draft, entry: TableConfig) -> None:
    if entry.primary_key:
        draft.keys.insert(0, draft.asked_for(entry.primary_key))
    draft.lacks_key &= entry.primary_key is None
    draft.lacks_references &= entry.foreign_keys is None
    draft.asked_for(entry.include_columns)
    draft.excluded.update(draft.declared(entry.exclude_columns))
    draft.weights.update(zip(draft.asked_for(entry.weights), entry.weights.values(), strict=True))


def _reference(draft: Draft, key: ForeignKeyConfig, drafts: Mapping[str, Draft]) -> Reference:
    target = _find("table", key.references, drafts)
    to = target.asked_for(key.to) or next(iter(target.keys), ())
    if not to:
        raise Error(
            f"The configured foreign key from {draft.source.name} refers to {target.source.name}, "
            "which declares no primary key. Name its columns in 'to'."
        )
    if len(to) != len(key.columns):
        raise Error(
            f"The configured foreign key from {draft.source.name} to {target.source.name} has "
            f"{len(key.columns)} column(s) but refers to {len(to)}. List as many in 'to'."
        )
    return Reference(draft.asked_for(key.columns), target.source.path, to)


def _matching(what: str, drafts: Mapping[str, Draft], patterns: tuple[str, ...]) -> set[str]:
    found: set[str] = set()
    for pattern in patterns:
        if pattern in drafts or not set(pattern) & set("*?["):
            found.add(_find(what, pattern, drafts).source.name)
        else:
            found.update(name for name in drafts if fnmatchcase(name.lower(), pattern.lower()))
    return found
