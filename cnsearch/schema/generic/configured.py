"""The setting `generic_keys`, checked against the tables."""

from collections.abc import Mapping

from cnsearch.engines.catalogue import NESTED, Kind
from cnsearch.engines.dialect import Dialect
from cnsearch.errors import Error
from cnsearch.schema.config import GenericKeyConfig
from cnsearch.schema.drafts import Draft, find_named
from cnsearch.schema.generic.columns import reads_as
from cnsearch.schema.generic.keys import GenericReference
from cnsearch.schema.generic.targets import Targets


def configured_references(
    child: Draft, key: GenericKeyConfig, targets: Targets, dialect: Dialect
) -> list[GenericReference]:
    """One reference for each table that the key names. None if it leaves them to the types."""
    [column] = child.columns(child.asked_for([key.id or key.ids]))
    types = child.columns(child.asked_for([key.type] if key.type else []))
    where = f"The generic key {child.source.name}.{column.name}"
    is_array = column.kind is Kind.ARRAY and not key.path
    if (key.path or key.ids) and not is_array:
        if not dialect.reads_json_in(column):
            raise Error(
                f"{where} is of the type {column.type}, in which this engine cannot safely read "
                "JSON. Change the type to JSON, or search a view that converts it."
            )
    elif not is_array and not key.type:
        cure = (
            "'ids', or a 'path'"
            if column.kind in NESTED
            else "a 'type', or list it in foreign_keys"
        )
        raise Error(f"{where} does not say where its ids are or whose. Give it {cure}.")
    tables = key.references if isinstance(key.references, Mapping) else {"": key.references}
    references = []
    for text, name in tables.items():
        if types and types[0].kind is Kind.INTEGER and not reads_as(text, types[0]):
            raise Error(f"{where} has the type {text!r}, but {types[0].name} holds integers.")
        parent = find_named("table", name, targets.by_name)
        to = parent.asked_for([key.to]) if key.to else [c.name for c in targets.keys(parent)]
        if not to:
            raise Error(
                f"{where} refers to {parent.source.name}, which has no key of one column. "
                "Name the column in 'to'."
            )
        when, is_list = (types[0].name, text) if types else None, is_array or bool(key.ids)
        references.append(
            GenericReference(column.name, parent.source.path, to[0], when, key.path, is_list)
        )
    return references
