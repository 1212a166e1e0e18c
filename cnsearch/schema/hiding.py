"""Which columns are hidden. A foreign key repeats its parent's values, so it is hidden too."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from cnsearch.engines.catalogue import Reference, TablePath
from cnsearch.schema.drafts import Draft

ColumnPath = tuple[TablePath, str]


@dataclass(frozen=True)
class Hidden:
    excluded: frozenset[ColumnPath] = frozenset()
    """Neither searched nor shown, but joined on."""
    secret: frozenset[ColumnPath] = frozenset()
    """Neither searched, shown nor joined on."""

    def applied_to(self, draft: Draft) -> Draft:
        path, names = draft.source.path, [column.name for column in draft.source.columns]
        return replace(
            draft,
            excluded={name for name in names if (path, name) in self.excluded},
            secret={name for name in names if (path, name) in self.secret},
        )


def hidden_columns(
    drafts: list[Draft], inferred: Iterable[Mapping[TablePath, list[Reference]]], earlier: Hidden
) -> Hidden:
    """The columns that the drafts hide or that were hidden `earlier`, and all that refer to one.

    `drafts` has the tables that are left out too, since a chain of keys may pass through them.
    """
    references = [
        (draft.source.path, each)
        for draft in drafts
        for each in (*draft.references, *draft.source.period_references)
    ]
    for by_table in inferred:
        references += [(path, each) for path, listed in by_table.items() for each in listed]
    included = {(draft.source.path, name) for draft in drafts for name in draft.included}
    referrers: dict[ColumnPath, list[ColumnPath]] = {}
    for path, reference in references:
        for column, to in zip(reference.columns, reference.to, strict=True):
            if (path, column) not in included:
                referrers.setdefault((reference.target, to), []).append((path, column))
    excluded = {(draft.source.path, name) for draft in drafts for name in draft.excluded}
    secret = {(draft.source.path, name) for draft in drafts for name in draft.secret}
    return Hidden(
        _with_referrers(excluded | earlier.excluded, referrers),
        _with_referrers(secret | earlier.secret, referrers),
    )


def _with_referrers(
    columns: set[ColumnPath], referrers: Mapping[ColumnPath, list[ColumnPath]]
) -> frozenset[ColumnPath]:
    found, pending = set(columns), list(columns)
    while pending:
        new = set(referrers.get(pending.pop(), ())) - found
        found |= new
        pending += new
    return frozenset(found)
