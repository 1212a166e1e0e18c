"""Which generic keys the schema graph gets, and what they take the place of."""

from collections.abc import Iterable, Mapping, Sequence

from cnsearch.engines.catalogue import Reference, TablePath
from cnsearch.schema.drafts import Draft
from cnsearch.schema.generic.columns import Derived, TypeIs, derive
from cnsearch.schema.generic.keys import GenericReference


def derived_column(child: Draft, key: GenericReference, parent: Draft) -> Derived:
    [source], [to] = child.columns([key.column]), parent.columns([key.to])
    when = TypeIs(child.columns(key.when[:1])[0], key.when[1]) if key.when else None
    return derive(source, to, when, key.path, is_list=key.is_list)


def derived_columns(
    path: TablePath, keys: Iterable[GenericReference], drafts: Mapping[TablePath, Draft]
) -> dict[GenericReference, Derived]:
    """The keys of one table that are joined on, in an order that is the same on every engine.

    As with other keys, no join goes through a secret, nor an inferred one to an excluded column.
    """
    child = drafts[path]
    usable = {
        key: derived_column(child, key, parent)
        for key in keys
        if (parent := drafts.get(key.target))
        and child.secret.isdisjoint(key.columns)
        and key.to not in parent.secret
        and not (key.is_inferred and key.to in parent.excluded)
    }
    order = sorted(usable, key=lambda key: (usable[key].title, key.target[1], usable[key].name))
    return {key: usable[key] for key in order}


def read_to_join(key: GenericReference, child: Draft) -> tuple[str, ...]:
    """The stored columns that count as join columns.

    A document is too large to be fetched for each join. A hidden one counts all the same, as
    nothing else would notice that it has changed.
    """
    is_shown_document = key.path and key.column not in child.excluded
    return key.columns[:-1] if is_shown_document else key.columns


def unexplained(inferred: Iterable[Reference], keys: Sequence[GenericReference]) -> list[Reference]:
    """The inferred foreign keys, but for those that take a generic key's id for one table's."""
    ids = {key.column for key in keys}
    return [reference for reference in inferred if ids.isdisjoint(reference.columns)]
