"""The columns whose names and types say that they may hold a generic key. No row is read."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from cnsearch.engines.catalogue import NUMBERS, Column, Kind, Reference, TablePath
from cnsearch.engines.dialect import Dialect
from cnsearch.schema.bookkeeping import kind_by_names
from cnsearch.schema.drafts import Draft
from cnsearch.schema.generic.columns import can_refer
from cnsearch.schema.generic.keys import JSON_KEY, GenericReference
from cnsearch.schema.generic.targets import Targets
from cnsearch.schema.naming import name_parts, vocabulary

_ID, _IDS = vocabulary("id pk uuid"), vocabulary("ids pks uuids")
_TYPE = vocabulary("type model class table kind ct contenttype")
_FILLERS = vocabulary("object content name id")
"""Words that do not tell which id a type goes with, as in `content_type_id` and `object_pk`."""
_DOCUMENTS = vocabulary(
    "json data meta metadata payload properties props attributes attrs extra extras labels "
    "details context params"
)
"""The last words in the names of text columns that often hold JSON."""
_ID_KINDS = {Kind.TEXT, Kind.UUID, *NUMBERS}
_MAX_DEPTH = 3
"""How many objects deep an id is looked for."""


class TypeAndId(NamedTuple):
    """Two columns that refer to whichever table the first names."""

    type: Column
    id: Column
    content_types: TablePath | None
    """Django's table, if the type is the id of one of its rows. Otherwise the type is a name."""
    is_sure: bool = False
    """The configuration, or a declared key to the content types, says that this is a type."""


class Candidates(NamedTuple):
    """Of one table."""

    pairs: list[TypeAndId]
    lists: list[GenericReference]
    documents: list[Column]


def candidates_in(table: Draft, targets: Targets, dialect: Dialect) -> Candidates:
    if _is_cache(table):
        return Candidates([], [], [])
    declared = {name for key in table.references for name in key.columns}
    free = [column for column in table.shown if column.name not in declared]
    readable = [column for column in free if dialect.reads_json_in(column)]
    return Candidates(
        list(_pairs(table, free, targets)),
        [key for column in readable if (key := _list_in(table, column, targets))],
        [column for column in readable if _is_document(column)],
    )


def type_and_id(table: Draft, types: Column, ids: Column, targets: Targets) -> TypeAndId:
    """The pair, with the content types that its type column refers to, or may."""
    known = [each.source.path for each in targets.content_types]
    if said := [key.target for key in _references(table, targets) if key.columns == (types.name,)]:
        is_declared = any(key.columns == (types.name,) for key in table.references)
        is_known = said[0] in known
        return TypeAndId(types, ids, said[0] if is_known else None, is_known and is_declared)
    near = [path for path in known if path[0] == table.source.path[0]] or known
    return TypeAndId(types, ids, near[0] if len(near) == 1 and types.kind in NUMBERS else None)


def keys_in_documents(
    table: Draft, column: Column, documents: Iterable[str], targets: Targets
) -> Iterator[GenericReference]:
    """The places in a sample of JSON documents whose keys name a table, as `site_id` does."""
    shapes: dict[tuple[str, ...], set[bool]] = defaultdict(set)
    for text in documents:
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            continue
        for path, is_list in _places(document, ()):
            shapes[path].add(is_list)
    own = {name_parts(each.name) for each in table.source.columns}
    for path, are_lists in sorted(shapes.items()):
        *stem, marker = name_parts(path[-1]) or [""]
        if marker not in _ID | _IDS or (name_parts(path[-1]) in own and stem):  # a column's copy
            continue
        words = stem or name_parts(path[-2] if path[1:] else "")
        parent = targets.named(words, table.source.path)
        if parent and parent is not table and (keys := targets.keys(parent)):
            for is_list in sorted(are_lists):
                target = parent.source.path, keys[0].name
                yield GenericReference(column.name, *target, None, path, is_list, is_inferred=True)


def says_ids(name: str) -> bool:
    """Whether a list's name says that it holds ids. One called `tags` may hold any words."""
    return not (_ID | _IDS).isdisjoint(name_parts(name)[-1:])


def key_for(ids: Column, parent: Draft, targets: Targets) -> Column | None:
    """The parent's column that the ids are values of."""
    return next((key for key in targets.keys(parent) if can_refer(ids, key)), None)


def _is_cache(table: Draft) -> bool:
    """A cache repeats the words of the rows that it refers to.

    Joins from it would only repeat answers, in a hundred times as many candidate networks.
    """
    kind = kind_by_names(table.source.path[1], (column.name for column in table.source.columns))
    return kind == "a cache" and table.hints.bookkeeping is not False


def _pairs(table: Draft, free: list[Column], targets: Targets) -> Iterator[TypeAndId]:
    """`commentable_type` with `commentable_id`, `content_type_id` with `object_id`, and so on."""
    for types in table.shown:
        words = [word for word in name_parts(types.name) if word not in _FILLERS]
        if not words or words[-1] not in _TYPE or len(name_parts(types.name)) < 2:
            continue
        for ids in free:
            *stem, marker = name_parts(ids.name) or [""]
            is_id = stem and marker in _ID and ids.kind in _ID_KINDS and ids is not types
            if is_id and [word for word in stem if word not in _FILLERS] == words[:-1]:
                pair = type_and_id(table, types, ids, targets)
                is_named = types.kind is Kind.TEXT and not _names_its_table(table, ids, targets)
                if pair.content_types or is_named:
                    yield pair


def _names_its_table(table: Draft, ids: Column, targets: Targets) -> bool:
    """`vehicle_id` refers to `vehicles`, whatever `vehicle_type` says of cars and trucks."""
    parent = targets.named(name_parts(ids.name)[:-1], table.source.path)
    return parent is not None and any(
        key.columns == (ids.name,) and key.target == parent.source.path
        for key in _references(table, targets)
    )


def _references(table: Draft, targets: Targets) -> list[Reference]:
    return [*table.references, *targets.inferred.references.get(table.source.path, ())]


def _list_in(table: Draft, column: Column, targets: Targets) -> GenericReference | None:
    """`tag_ids`, `related_article_ids`, or an array that is called `tags`."""
    *stem, marker = words = name_parts(column.name) or ("",)
    # In SQLite, a column that is declared as `INT[]` holds JSON.
    holds_lists = column.kind in (Kind.ARRAY, Kind.JSON, Kind.TEXT) or column.type.endswith("[]")
    if marker in _IDS and holds_lists:
        endings = [stem[at:] for at in range(len(stem))]
    elif column.kind is Kind.ARRAY:
        endings = [stem if marker in _ID else list(words)]
    else:
        return None
    for ending in endings:
        if (parent := targets.named(ending, table.source.path)) and (keys := targets.keys(parent)):
            target = parent.source.path, keys[0].name
            return GenericReference(column.name, *target, is_list=True, is_inferred=True)
    return None


def _is_document(column: Column) -> bool:
    is_named = column.kind is Kind.TEXT and not _DOCUMENTS.isdisjoint(name_parts(column.name)[-1:])
    return is_named or column.kind in (Kind.JSON, Kind.STRUCT)


def _places(value: object, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], bool]]:
    """The path of each number, string and array in nested objects, and whether it is an array."""
    if isinstance(value, dict) and len(path) < _MAX_DEPTH:
        for key, item in value.items():
            yield from _places(item, (*path, key)) if JSON_KEY.fullmatch(key) else ()
    elif path and type(value) in (int, str, list):
        yield path, isinstance(value, list)
