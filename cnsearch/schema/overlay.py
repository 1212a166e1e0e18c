"""Laying the configuration over the catalogue, to make the schema graph."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import TypeVar

from cnsearch.engines.catalogue import NESTED, CatalogueTable, Column, Kind, Reference, TablePath
from cnsearch.errors import Error, unknown
from cnsearch.schema.config import Config, ForeignKeyConfig, TableConfig
from cnsearch.schema.model import ForeignKey, Schema, Table

_SEARCHED_KINDS = {Kind.TEXT, Kind.INTEGER, Kind.DATE, Kind.TIMESTAMP, Kind.UUID, *NESTED}

_T = TypeVar("_T")


@dataclass
class _Draft:
    """A table while its keys are being settled."""

    source: CatalogueTable
    keys: list[tuple[str, ...]]
    references: list[Reference]
    hidden: set[str] = field(default_factory=set)
    weights: dict[str, float] = field(default_factory=dict)

    def columns(self, names: Iterable[str]) -> tuple[Column, ...]:
        columns = {column.name: column for column in self.source.columns}
        return tuple(_find("column", name, columns, self.source.name) for name in names)

    def declared(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns(names))


def build_schema(catalogue: list[CatalogueTable], config: Config) -> Schema:
    drafts = {
        table.name: _Draft(table, list(table.keys), list(table.references))
        for table in sorted(catalogue, key=lambda table: table.name)
    }
    configured = [(_find("table", name, drafts), entry) for name, entry in config.tables.items()]
    for draft, entry in configured:
        _apply_columns(draft, entry)
    for draft, entry in configured:
        draft.references += [_reference(draft, key, drafts) for key in entry.foreign_keys]
    views = {name: draft for name, draft in drafts.items() if draft.source.is_view}
    asked_for = _matching("view", views, config.include_views)
    asked_for.update(draft.source.name for draft, _ in configured)
    excluded = _matching("table", drafts, config.exclude_tables) | (views.keys() - asked_for)
    return _freeze(
        {
            draft.source.path: draft
            for name, draft in drafts.items()
            if name not in excluded and len(draft.hidden) < len(draft.source.columns)
        }
    )


def _find(what: str, name: str, known: Mapping[str, _T], table: str = "") -> _T:
    """The entry of that name, whatever its case as long as that leaves only one."""
    if name in known:
        return known[name]
    alike = [candidate for candidate in known if candidate.lower() == str(name).lower()]
    if len(alike) == 1:
        return known[alike[0]]
    raise unknown(what, name, known, f"the configuration{table and ' of '}{table}")


def _apply_columns(draft: _Draft, entry: TableConfig) -> None:
    if entry.primary_key:
        draft.keys.insert(0, draft.declared(entry.primary_key))
    draft.hidden.update(draft.declared(entry.exclude_columns))
    draft.weights.update(zip(draft.declared(entry.weights), entry.weights.values(), strict=True))


def _reference(draft: _Draft, key: ForeignKeyConfig, drafts: Mapping[str, _Draft]) -> Reference:
    target = _find("table", key.references, drafts)
    to = target.declared(key.to) or next(iter(target.keys), ())
    if len(to) != len(key.columns):
        raise Error(
            f"The configured foreign key from {draft.source.name} to {target.source.name} has "
            f"{len(key.columns)} column(s) but refers to {len(to)}. List as many in 'to'."
        )
    return Reference(draft.declared(key.columns), target.source.path, to)


def _matching(what: str, drafts: Mapping[str, _Draft], patterns: tuple[str, ...]) -> set[str]:
    found: set[str] = set()
    for pattern in patterns:
        if pattern in drafts or not set(pattern) & set("*?["):
            found.add(_find(what, pattern, drafts).source.name)
        else:
            found.update(name for name in drafts if fnmatchcase(name.lower(), pattern.lower()))
    return found


def _freeze(drafts: Mapping[TablePath, _Draft]) -> Schema:
    joined: dict[TablePath, set[str]] = {path: set() for path in drafts}
    for path, draft in drafts.items():
        draft.references = _distinct(r for r in draft.references if r.target in drafts)
        for reference in draft.references:
            joined[path].update(reference.columns)
            joined[reference.target].update(reference.to)
    tables = {path: _table(draft, joined[path]) for path, draft in drafts.items()}
    foreign_keys: list[ForeignKey] = []
    for path, draft in drafts.items():
        for reference in sorted(
            draft.references, key=lambda r: (sorted(r.columns), tables[r.target].name, r.to)
        ):
            columns = draft.columns(reference.columns)
            to = drafts[reference.target].columns(reference.to)
            parent = tables[reference.target]
            foreign_keys.append(ForeignKey(len(foreign_keys), tables[path], columns, parent, to))
    return Schema(list(tables.values()), foreign_keys)


def _distinct(references: Iterable[Reference]) -> list[Reference]:
    """A key that is declared twice, in any column order, is one edge."""
    unique = {(r.target, frozenset(zip(r.columns, r.to, strict=True))): r for r in references}
    return list(unique.values())


def _table(draft: _Draft, joined: set[str]) -> Table:
    # A key is shown with every answer, so a hidden column cannot be part of it.
    key = next((key for key in draft.keys if not draft.hidden.intersection(key)), ())
    shown = tuple(c for c in draft.source.columns if c.name not in draft.hidden)
    referring = _referring(draft.references, key)
    return Table(
        name=draft.source.name,
        path=draft.source.path,
        columns=shown,
        searched=tuple(c for c in shown if c.kind in _SEARCHED_KINDS and c.name not in referring),
        key=draft.columns(key),
        joined=tuple(c for c in draft.source.columns if c.name in joined),
        weights=draft.weights,
        is_view=draft.source.is_view,
        indexes=None if draft.source.indexes is None else tuple(draft.source.indexes),
    )


def _referring(references: list[Reference], key: tuple[str, ...]) -> set[str]:
    """The columns that only point at other rows. They are joins, and are not searched as text.

    A table's sole key column still names its own row when it is just part of a wider reference.
    """
    return {
        column
        for reference in references
        for column in reference.columns
        if len(reference.columns) == 1 or key != (column,)
    }
