"""Derived columns, which make each generic key an ordinary foreign key of one column.

The comments' reference to posts is the column "commentable_id where commentable_type is Post, and
else NULL". So whatever follows foreign keys follows generic ones, and only `spelling.py` (for the
engine) and `Derived.ids` (for rows in memory) know how such a column is computed.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from cnsearch.engines.catalogue import NUMBERS, Column, Kind
from cnsearch.engines.dialect import ID_PATTERNS

ELEMENT = "cnsearch_id"
"""The name of one id of a list, in a statement that has a row for each."""

_ARRAY_OF = re.compile(r"([^\[]+)(?:\[\d*\])+|array<(.+)>")
_INTEGER_TYPE = re.compile("u?(tiny|small|big|huge)?int(eger)?", re.IGNORECASE)


class TypeIs(NamedTuple):
    """The condition that a row's type column has the value that names one table."""

    column: Column
    text: str


@dataclass(frozen=True, kw_only=True)
class Derived(Column):
    """The id, or the list of ids, by which a row refers to one table. It is never shown."""

    source: Column
    """The stored column that holds the ids."""
    when: TypeIs | None = None
    path: tuple[str, ...] = ()
    """The keys that lead to the ids, if `source` holds JSON objects."""
    element: Column | None = None
    """For a list, the type of one id. None for a single id."""

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def title(self) -> str:
        """What a person would call the column, such as `commentable_id` or `labels.site_id`."""
        return ".".join([self.source.name, *self.path])

    @property
    def is_as_stored(self) -> bool:
        """Whether the id is the stored cell, with no conversion."""
        return not (self.path or self.element) and self.kind is self.source.kind

    def ids(self, cells: Mapping[Column, str | None]) -> list[str]:
        """The different ids that the engine finds in a row with these stored cells."""
        if (self.when and cells[self.when.column] != self.when.text) or not (
            text := cells[self.source]
        ):
            return []
        value = _at(_parsed(text), self.path) if self.path or self.element else text
        if self.element:
            return _items(value, is_flattened=self.source.kind is Kind.ARRAY)
        return (
            [value]
            if isinstance(value, str) and (self.is_as_stored or reads_as(value, self))
            else []
        )

    def listed(self, text: str) -> list[str]:
        """The different ids in `text`, which is the value of this list as the engine spells it."""
        return _items(_parsed(text), is_flattened=self.source.kind is Kind.ARRAY)


def derive(
    source: Column, to: Column, when: TypeIs | None, path: tuple[str, ...], *, is_list: bool
) -> Derived:
    """The column by which `source` refers to the column `to`."""
    name = ".".join([source.name, *path]) + "[]" * is_list
    name += f"[{when.column.name}={when.text}]" if when else ""
    element = None
    if is_list:
        like = Column(name, Kind.ARRAY, "")
        element = replace(_element(source, to, path), name=ELEMENT)
    elif path or (source.kind is Kind.TEXT and to.kind in ID_PATTERNS):
        like = read_from_text(to)
    else:
        like = source
    return Derived(
        **vars(replace(like, name=name)), source=source, when=when, path=path, element=element
    )


def can_refer(source: Column, to: Column) -> bool:
    """Whether the cells of `source` can be values of `to`."""
    return source.kind in (to.kind, Kind.TEXT) or {source.kind, to.kind} <= NUMBERS


def read_from_text(to: Column) -> Column:
    """The type as which a text is read in order to be compared with the column `to`."""
    if to.kind is Kind.INTEGER:
        return Column("", Kind.INTEGER, "bigint", is_plain=to.is_plain)
    return to if to.kind is Kind.UUID else _as_text(to)


def reads_as(text: str, column: Column) -> bool:
    """Whether the text is an id of the column's kind, spelled as the engine would spell it."""
    return column.kind not in ID_PATTERNS or bool(re.fullmatch(ID_PATTERNS[column.kind], text))


def element_of(column: Column) -> Column | None:
    """The type of one id, if the column is a list of ids."""
    return column.element if isinstance(column, Derived) else None


def stored(columns: Iterable[Column]) -> tuple[Column, ...]:
    """The table's own columns from which `columns` are computed, each once."""
    return tuple(dict.fromkeys(each for column in columns for each in _stored(column)))


def index_names(columns: Iterable[Column]) -> tuple[str, ...]:
    """The columns that an index needs in order to find values of `columns`.

    No index on stored columns serves a list or an id inside JSON, so those keep their own names.
    """
    names: list[str] = []
    for column in columns:
        is_typed = isinstance(column, Derived) and not (column.path or column.element)
        names += [each.name for each in (_stored(column) if is_typed else [column])]
    return tuple(names)


def title(column: Column) -> str:
    return column.title if isinstance(column, Derived) else column.name


def _stored(column: Column) -> Iterator[Column]:
    if isinstance(column, Derived):
        yield from [column.when.column] if column.when else ()
        yield column.source
    elif column.kind is not Kind.DIGEST:
        yield column


def _element(source: Column, to: Column, path: tuple[str, ...]) -> Column:
    """An array of the key's own kind is compared as it is. Any other list is a list of texts."""
    if source.kind is Kind.ARRAY and not path and (found := _ARRAY_OF.fullmatch(source.type)):
        inner = found[1] or found[2]
        is_integer = to.kind is Kind.INTEGER and _INTEGER_TYPE.fullmatch(inner)
        if is_integer or (to.kind is Kind.UUID and inner.lower() == "uuid"):
            return Column("", to.kind, inner, is_plain=to.is_plain)
    return _as_text(to)


def _as_text(to: Column) -> Column:
    """A text is compared with a plain text column by value, and with any other by its text."""
    is_plain_text = to.kind is Kind.TEXT and not (to.is_apart or to.collation or to.ordering)
    return to if is_plain_text else Column("", Kind.OTHER, "")


def _parsed(text: str) -> object:
    """Numbers stay the texts that they are written as."""
    try:
        return json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return None


def _at(value: object, path: tuple[str, ...]) -> object:
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _items(value: object, *, is_flattened: bool) -> list[str]:
    """
    >>> _items(["1", None, ["2"], "1"], is_flattened=True), _items("1", is_flattened=True)
    (['1', '2'], [])
    """
    items = value if isinstance(value, list) else []
    while is_flattened and any(isinstance(item, list) for item in items):
        items = [each for item in items for each in (item if isinstance(item, list) else [item])]
    return list(dict.fromkeys(item for item in items if isinstance(item, str)))
