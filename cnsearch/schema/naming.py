"""The words in the name of a table or a column, in any convention."""

import re
from functools import lru_cache

_BOUNDARY = re.compile(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_ID_INSIDE = re.compile(r"(?<=[a-z])ID(?=[a-z])")
_WORD = re.compile(r"\d+|[^\W\d_]+")


@lru_cache(maxsize=16_384)
def name_words(name: str) -> tuple[str, ...]:
    """
    >>> name_words("HTTPServerID"), name_words("Line 2_no"), name_words("shopIDold")
    (('http', 'server', 'id'), ('line', '2', 'no'), ('shop', 'id', 'old'))
    """
    return tuple(_WORD.findall(_BOUNDARY.sub(" ", _ID_INSIDE.sub(" id ", name)).casefold()))


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())
