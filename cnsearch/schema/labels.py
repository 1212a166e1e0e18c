"""What the names in a schema tell a person: which columns say what a row is, and what a join is."""

import re
from functools import lru_cache

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.model import ForeignKey, Schema, Table
from cnsearch.schema.naming import name_words

_NAME = re.compile(r"name\b|\bname|\b(nom|nombre|nome|naam|namn|navn|nazwa)\b")
_TITLE = re.compile(r"title\b|\b(label|subject|headline|caption|titel|titre|titulo)\b")
_PART_OF_A_NAME = re.compile(
    r"\b(first|last|given|family|sur|fore|vor|nach|f|l) ?name|name (first|last)"
)


@lru_cache(maxsize=4096)
def is_like_a_name(column: Column) -> bool:
    words = " ".join(name_words(column.name))
    return bool(_NAME.search(words) or _TITLE.search(words))


def is_serial(column: Column) -> bool:
    """Whether an integer key only counts the rows, unlike a year or a postcode."""
    is_marked = column.name.lower().endswith(("id", "key", "pk"))
    return column.kind is Kind.INTEGER and is_marked and not is_year(column)


@lru_cache(maxsize=4096)
def is_year(column: Column) -> bool:
    return "year" in name_words(column.name)


@lru_cache(maxsize=4096)
def label_columns(table: Table) -> tuple[Column, ...]:
    """The columns whose names say that they hold the row's own name or title."""
    texts = {c: " ".join(name_words(c.name)) for c in table.searched if c.kind is Kind.TEXT}
    own = " ".join(name_words(table.path[1])).removesuffix("s")
    plain = {
        f"{owner}{gap}{cue}".strip()
        for owner in ("", own)
        for gap in ("", " ")
        for cue in ("name", "title")
    }
    parts = [column for column, words in texts.items() if _PART_OF_A_NAME.search(words)]
    if len(parts) > 1:
        is_last = re.compile("last|family|sur|nach|^l").search
        return tuple(sorted(parts[:2], key=lambda column: bool(is_last(texts[column]))))
    for is_label in (plain.__contains__, _NAME.search, _TITLE.search, own.__eq__):
        # In a table of people, a title is a job's and comes after the name.
        found = [column for column, words in texts.items() if is_label(words)]
        if found and not (texts[found[0]] == "title" and _has_name_before(texts, found[0])):
            return (found[0],)
    return ()


def _has_name_before(texts: dict[Column, str], title: Column) -> bool:
    return any(map(_NAME.search, list(texts.values())[: list(texts).index(title)]))


@lru_cache(maxsize=4096)
def is_link(schema: Schema, table: Table) -> bool:
    """Whether the table only relates rows: it refers to several, and is neither named nor used."""
    steps = schema.steps(table)
    return len(steps) > 1 and all(step.upward for step in steps) and not label_columns(table)


def role(foreign_key: ForeignKey) -> str | None:
    """The join's column, where the names of its two tables do not say what it means."""
    target = "".join(name_words(foreign_key.parent.path[1])).removesuffix("s")[:-1]
    if ids := foreign_key.generic:
        words = name_words(" ".join(ids.path) or ids.source.name)
        is_plain = "".join(words).startswith(target) or words in (
            ["object", "id"],
            ["object", "pk"],
        )
        return None if is_plain and foreign_key.child is not foreign_key.parent else ids.title
    names = ["".join(name_words(column.name)) for column in foreign_key.columns]
    same = [
        name_words(column.name)[-1:] == name_words(to.name)[-1:] != ["id"] or column.name == to.name
        for column, to in zip(foreign_key.columns, foreign_key.to, strict=True)
    ]
    if foreign_key.child is not foreign_key.parent and (
        all(same) or any(name.startswith(target) for name in names)
    ):
        return None
    return foreign_key.columns[same.index(False) if False in same else 0].name
