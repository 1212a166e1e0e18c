"""What the names of tables and columns say about keys."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from cnsearch.schema.naming import name_parts, vocabulary

NameWords = tuple[str, ...]

SURROGATES = vocabulary("id key pk sk uuid guid uid oid")
"""The markers that say no more than that a column identifies a row."""
_MARKERS = SURROGATES | vocabulary("fk ref code cd cod codigo código no nr num number nummer")
_RUN_TOGETHER = re.compile(r"(.{3,}?)(uuid|id|key|code|number|nummer|num|nr|no)|(.+)(编号|番号|id)")
_ID_FIRST = re.compile(r"(id)(?!e[ano]|l[eo]|io)(.{4,})")
_TABLE_NOISE = vocabulary(
    "t tb tbl tab table dim d fact fct f stg raw src ref lu lkp lookup master list data dataset "
    "export csv v vw"
)
_EVERYONE = vocabulary("user person employee")
_PLURALS = [
    ("s", ""), ("es", ""), ("ies", "y"), ("ves", "f"), ("ves", "fe"), ("ses", "sis"),
    ("ices", "ex"), ("ices", "ix"), ("people", "person"), ("children", "child"), ("men", "man"),
    ("ia", "ium"), ("en", ""), ("en", "e"), ("e", ""), ("aux", "al"), ("i", "o"), ("i", "e"),
]  # fmt: skip


@dataclass(frozen=True)
class ColumnName:
    """A column's name as what it is about, and the word that marks it as an identifier."""

    words: NameWords
    marker: str | None

    @property
    def stem(self) -> str:
        return "".join(self.words)


def column_names(names: Sequence[str]) -> list[ColumnName]:
    """
    >>> [(name.stem, name.marker) for name in column_names(["o_shopkey", "o_ID", "o_total"])]
    [('shop', 'key'), ('', 'id'), ('total', None)]
    """
    split = [name_parts(name) for name in names]
    is_prefixed = len(split) > 1 and all(
        len(words) > 1 and words[0] == split[0][0] and len(words[0]) <= 3 for words in split
    )
    if is_prefixed and split[0][0] not in _MARKERS and _parse(split[0][1:]).words:
        return [_parse(words[1:]) for words in split]
    return [_parse(words) for words in split]


def _parse(words: NameWords) -> ColumnName:
    if words[-2:] == ("ptr", "id"):  # a pointer to the row that this one inherits from
        return ColumnName(words[:-2], "id")
    markers = [word for word in words if word in _MARKERS]
    # `number_of_orders` and `num_orders` are counts.
    if words and words[0] in ("num", "number", "no") and words[-1].endswith("s"):
        return ColumnName(words, None)
    if markers:
        return ColumnName(tuple(word for word in words if word not in _MARKERS), markers[-1])
    for at in reversed(range(len(words))):
        if parts := _RUN_TOGETHER.fullmatch(words[at]):
            stem, marker = filter(None, parts.groups())
            if len(stem) > 2 or not stem.isascii():
                return ColumnName((*words[:at], stem, *words[at + 1 :]), marker)
        if not words[at].isdigit():
            break
    if len(words) == 1 and (parts := _ID_FIRST.fullmatch(words[0])):
        return ColumnName((parts[2],), parts[1])
    return ColumnName(words, None)


def table_aliases(names: Sequence[str], identified: Collection[str] = ()) -> list[set[str]]:
    """For each table, the stems by which a column may name it.

    `identified` are the things that some column is an identifier of.

    >>> ["category" in aliases for aliases in table_aliases(["tblCategories", "category_log"])]
    [True, False]
    """
    split = [_without_noise(name_parts(name)) for name in names]
    whole = {form for words in split for form in _forms(words)}
    applications = _applications(split, whole.union(identified))
    aliases = []
    for name, words in zip(names, split, strict=True):
        short = set(_forms(words[1:])) - whole if words in applications else set()
        aliases.append({*_forms(words), *_forms(name_parts(name)), *short})
    return aliases


def _applications(tables: Sequence[NameWords], things: set[str]) -> set[NameWords]:
    """The names that start with an application's, as `shop_order` does and `order_line` does not.

    An application's name is a first word that names nothing in the data, and that several tables
    share. One table is enough if most others have such a prefix, or for the table of users.
    """
    long = [words for words in tables if len(words) > 1]
    free = [words for words in long if things.isdisjoint(_forms(words[:1]))]
    prefixes = {word for word, uses in Counter(words[0] for words in free).items() if uses > 1}
    # `orders_order` is the main table of the application `orders`.
    prefixes.update(words[0] for words in long if "".join(words[1:]) in _forms(words[:1]))
    sure = [words for words in long if words[0] in prefixes]
    is_habit = 2 * len(sure) > len(tables)
    return {*sure, *(w for w in free if is_habit or _EVERYONE.intersection(_forms(w[1:])))}


def share_prefix(table: str, other: str) -> bool:
    words, others = _without_noise(name_parts(table)), _without_noise(name_parts(other))
    return min(len(words), len(others)) > 1 and words[0] == others[0]


def last_word_forms(table: str) -> set[str]:
    return set(_forms(_without_noise(name_parts(table))[-1:]))


def abbreviates(short: str, full: str) -> bool:
    """
    >>> abbreviates("dept", "department"), abbreviates("cust", "customer"), abbreviates("a", "ab")
    (True, True, False)
    """
    letters = iter(full)
    is_squeezed = not set(short[2:]) & set("aeiou") and all(letter in letters for letter in short)
    return 3 <= len(short) < len(full) and (
        full.startswith(short) or (short[0] == full[0] and is_squeezed)
    )


def _without_noise(words: NameWords) -> NameWords:
    while len(words) > 1 and (words[0] in _TABLE_NOISE or words[0].isdigit()):
        words = words[1:]
    while len(words) > 1 and words[-1] in _TABLE_NOISE:
        words = words[:-1]
    return words


def _forms(words: NameWords) -> Iterator[str]:
    """The name as it stands, and every singular that it might be the plural of."""
    joined = "".join(words)
    if joined:
        yield joined
    for plural, singular in _PLURALS:
        if joined.endswith(plural) and len(form := joined.removesuffix(plural) + singular) > 2:
            yield form
