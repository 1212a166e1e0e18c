"""The text that names a row in the page's links. It holds no value of a hidden column."""

import hmac
import json
import secrets

from cnsearch.answers.model import Display
from cnsearch.errors import Error
from cnsearch.schema.model import Key, Table

_MASKING_KEY = secrets.token_bytes()
"""Without it, hashing each possible value would undo a mask. It lasts as long as the process."""


def address(row: Display) -> str:
    return json.dumps(masked_key(row), ensure_ascii=False, separators=(",", ":"))


def parse_address(address: str, table: Table) -> Key:
    try:
        key = json.loads(address)
        if isinstance(key, list) and len(key) == len(table.identity):
            "".join(text for text in key if text is not None).encode()
            return tuple(key)
    except (ValueError, TypeError, RecursionError):
        pass
    raise Error(f"The key must be a JSON list of {len(table.identity)} text(s) for {table.name}.")


def key_of(row: Display) -> Key:
    return tuple(row.texts[column] for column in row.table.identity)


def masked_key(row: Display) -> Key:
    """Hidden fields give way to a mask, which tells apart rows that differ only in those."""
    if not row.table.hidden_identity:
        return key_of(row)
    whole = ascii((row.table.name, key_of(row))).encode()
    mask = hmac.digest(_MASKING_KEY, whole, "sha256")[:8].hex()
    return replace_hidden(row.table, key_of(row), mask)


def replace_hidden(table: Table, key: Key, stand_in: str | None = None) -> Key:
    return tuple(
        stand_in if column in table.hidden_identity else text
        for column, text in zip(table.identity, key, strict=True)
    )
