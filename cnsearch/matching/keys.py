"""Between a row's number in the postings and its key.

Rows are numbered in key order, and their keys are stored in blocks. So both directions read only
the blocks that they touch, however many rows hold a word.
"""

import re
import zlib
from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import chain, groupby
from typing import Any, Protocol, cast

from cnsearch.matching.damage import IndexDamaged, inflate
from cnsearch.schema.model import Key, KeyOrder, Table

BLOCK_ROWS = 256

_ROW, _FIELD, _ESCAPE = "\x1e", "\x1f", "\x1b"
_ESCAPES = {_ROW: _ESCAPE + "r", _FIELD: _ESCAPE + "f", _ESCAPE: _ESCAPE + "e"}
_NULL = _ESCAPE + "0"
_SPECIAL = re.compile("[\x1b\x1e\x1f]")
_CACHED_BLOCKS = 32_768


class RowKeys(Protocol):
    def keys(self, rows: Sequence[int]) -> list[Key]: ...

    def rows(self, keys: Sequence[Key]) -> list[int]:
        """The number of each row, or -1 if it is not known."""


def encode_key(key: Key) -> str:
    """
    >>> key = ("a\\x1fb", None, "")
    >>> decode_key(encode_key(key)) == key
    True
    """
    if None not in key and not _SPECIAL.search("".join(plain := cast("tuple[str, ...]", key))):
        return _FIELD.join(plain)
    return _FIELD.join(
        [_NULL if text is None else _SPECIAL.sub(lambda m: _ESCAPES[m[0]], text) for text in key]
    )


def decode_key(line: str) -> Key:
    fields = line.split(_FIELD)
    return tuple(map(_unescape, fields) if _ESCAPE in line else fields)


def _unescape(text: str) -> str | None:
    if text == _NULL:
        return None
    for character, escape in _ESCAPES.items():
        text = text.replace(escape, character)
    return text


def encode_block(keys: Sequence[Key]) -> bytes:
    texts: list[Any] = list(chain.from_iterable(keys))
    is_plain = None not in texts and not _SPECIAL.search("".join(texts))
    encode: Callable[[Any], str] = _FIELD.join if is_plain else encode_key
    return zlib.compress((_ROW + _ROW.join(map(encode, keys)) + _ROW).encode(), 1)


class BlockCache:
    """What has been read of one table's keys. It lasts as long as the table's postings do."""

    def __init__(self) -> None:
        self.first_keys: list[KeyOrder] | None = None
        self.blocks: dict[int, str] = {}


class StoredKeys:
    """The keys of one table in the index."""

    def __init__(
        self,
        table: Table,
        cache: BlockCache,
        read_first_keys: Callable[[], Sequence[bytes]],
        read_blocks: Callable[[Sequence[int]], Mapping[int, bytes]],
    ) -> None:
        self._table = table
        self._cache = cache
        self._read_first_keys = read_first_keys
        self._read_blocks = read_blocks

    def keys(self, rows: Sequence[int]) -> list[Key]:
        blocks = self._blocks({row // BLOCK_ROWS for row in rows})
        found: dict[int, Key] = {}
        for block, members in groupby(sorted(rows), key=lambda row: row // BLOCK_ROWS):
            lines = blocks[block].split(_ROW)
            found.update((row, decode_key(lines[row % BLOCK_ROWS + 1])) for row in members)
        return [found[row] for row in rows]

    def rows(self, keys: Sequence[Key]) -> list[int]:
        order = self._table.order
        if self._cache.first_keys is None:
            first_keys = self._read_first_keys()
            try:
                self._cache.first_keys = [order(decode_key(key.decode())) for key in first_keys]
            except ValueError:
                raise IndexDamaged from None
        if not self._cache.first_keys:
            return [-1] * len(keys)
        numbers = [max(0, bisect_right(self._cache.first_keys, order(key)) - 1) for key in keys]
        blocks = self._blocks(set(numbers))
        rows = []
        for key, number in zip(keys, numbers, strict=True):
            at = blocks[number].find(_ROW + encode_key(key) + _ROW)
            rows.append(-1 if at < 0 else number * BLOCK_ROWS + blocks[number].count(_ROW, 0, at))
        return rows

    def _blocks(self, numbers: Collection[int]) -> dict[int, str]:
        cached = self._cache.blocks
        blocks = {number: cached[number] for number in numbers if number in cached}
        if missing := [number for number in numbers if number not in blocks]:
            for number, data in self._read_blocks(missing).items():
                blocks[number] = inflate(data).decode()
            if len(blocks) < len(numbers):
                raise IndexDamaged
            if len(cached) + len(missing) > _CACHED_BLOCKS:
                self._cache.blocks = {}  # not cleared in place, as other threads are reading it
            else:
                cached.update(blocks)
        return blocks


class KeysInMemory:
    """The keys of just the rows that a scan matched."""

    def __init__(self, keys: Mapping[int, Key]) -> None:
        self._keys = keys
        self._rows = {key: row for row, key in keys.items()}

    def keys(self, rows: Sequence[int]) -> list[Key]:
        return [self._keys[row] for row in rows]

    def rows(self, keys: Sequence[Key]) -> list[int]:
        return [self._rows.get(key, -1) for key in keys]
