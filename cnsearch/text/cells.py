"""The searchable text of a cell."""

import json
from collections.abc import Iterator

from cnsearch.engines.catalogue import NESTED, Kind

MAX_CELL_CHARACTERS = 16_000_000
"""Words beyond this point in a cell are not found."""


def searchable(text: str, kind: Kind) -> str:
    """
    >>> searchable("2024-05-01 09:30:00", Kind.TIMESTAMP)
    '2024-05-01'
    >>> searchable('{"device": "router", "ports": [80, 443]}', Kind.JSON)
    'router 80 443'
    """
    if kind is Kind.TIMESTAMP:
        return text.partition(" ")[0].partition("T")[0]
    if len(text) > MAX_CELL_CHARACTERS:
        return text[:MAX_CELL_CHARACTERS]
    if kind in NESTED:
        try:
            # A struct's numbers are measures, which one engine writes as 48 and another as 48.0.
            return " ".join(_leaves(json.loads(text), integers=kind is not Kind.STRUCT))
        except (ValueError, RecursionError):
            return text
    return text


def _leaves(value: object, *, integers: bool) -> Iterator[str]:
    if isinstance(value, str) or (integers and type(value) is int):
        yield str(value)
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item, integers=integers)
