"""The words in the name of a table or a column, in any convention.

There are two rules, as searches and inference need different words. To someone who types a name,
`address2` and `URLs` are one word each. Inference and secrets must see `address` and `id` wherever
they stand.
"""

import re
from functools import lru_cache

_BOUNDARY = re.compile(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_ID_INSIDE = re.compile(r"(?<=[a-z])ID(?=[a-z])")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_TYPED_BREAK = re.compile(r"[\W_]+|(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


@lru_cache(maxsize=16_384)
def name_parts(name: str) -> tuple[str, ...]:
    """The finest split, for inference and secrets.
    >>> name_parts("HTTPServerID"), name_parts("Line 2_no"), name_parts("shopIDold")
    (('http', 'server', 'id'), ('line', '2', 'no'), ('shop', 'id', 'old'))
    """
    return tuple(_WORD.findall(_BOUNDARY.sub(" ", _ID_INSIDE.sub(" id ", name)).casefold()))


def name_words(name: str) -> list[str]:
    """The words as someone would type them, for matching and labels.

    >>> name_words("InvoiceLine"), name_words("address2"), name_words("HTTPServer")
    (['invoice', 'line'], ['address2'], ['http', 'server'])
    """
    return [word.lower() for word in _TYPED_BREAK.split(name) if word]


def vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())
