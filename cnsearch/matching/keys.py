"""Between a row's number in the postings and its key.

Rows are numbered in key order, and their keys are stored in blocks. So both directions read only
the blocks that they touch, however many rows hold a word.
"""

import re
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, Protocol, cast

import numpy as np

from cnsearch.engines.catalogue import Kind
from cnsearch.matching.damage import IndexDamaged, inflate
from cnsearch.schema.model import Key, Table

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
    return zlib.compress((_ROW + _ROW.join(_lines(keys)) + _ROW).encode(), 1)


def _lines(keys: Sequence[Key]) -> Iterator[str]:
    """`encode_key` of each, with one check for all."""
    texts: list[Any] = list(chain.from_iterable(keys))
    is_plain = None not in texts and not _SPECIAL.search("".join(texts))
    encode: Callable[[Any], str] = _FIELD.join if is_plain else encode_key
    return map(encode, keys)


class _Block:
    """A block that has been read, with where each of its lines begins."""

    __slots__ = ("_bounds", "_text")

    def __init__(self, data: bytes) -> None:
        self._text = inflate(data)
        bounds = (np.frombuffer(self._text, np.uint8) == ord(_ROW)).nonzero()[0]
        self._bounds = bounds.astype(np.min_scalar_type(len(self._text))).data

    def line(self, number: int) -> str:
        return self._text[self._bounds[number] + 1 : self._bounds[number + 1]].decode()

    def find(self, line: str) -> int:
        at = self._text.find(f"{_ROW}{line}{_ROW}".encode(errors="surrogatepass"))
        return at if at < 0 else bisect_left(self._bounds, at)


class _Directory:
    """Which block a key would be in. Its first field mostly decides, and is quick to compare."""

    def __init__(self, table: Table, first_keys: Sequence[Key]) -> None:
        self._table = table
        self._first_keys = first_keys
        self._leads = self._first_fields(first_keys)

    def __len__(self) -> int:
        return len(self._first_keys)

    def blocks(self, keys: Sequence[Key]) -> list[int]:
        leads = self._leads and self._first_fields(keys)
        if not self._leads or not leads:
            return [self._search(key, 0, len(self)) for key in keys]
        own, numbers = self._leads, []
        for key, lead in zip(keys, leads, strict=True):
            end = bisect_right(own, lead)
            if end and own[end - 1] != lead:
                numbers.append(end - 1)
            else:
                numbers.append(self._search(key, bisect_left(own, lead), end))
        return numbers

    def _search(self, key: Key, low: int, high: int) -> int:
        order = self._table.order
        return max(0, bisect_right(self._first_keys, order(key), low, high, key=order) - 1)

    def _first_fields(self, keys: Sequence[Key]) -> list[Any] | None:
        """None if one is NULL, or an integer column holds something else."""
        texts: list[Any] = [key[0] for key in keys]
        if None in texts:
            return None
        try:
            return list(map(int, texts)) if self._table.identity[0].kind is Kind.INTEGER else texts
        except ValueError:
            return None


class BlockCache:
    """What has been read of one table's keys. It lasts as long as the table's postings do."""

    def __init__(self) -> None:
        self.directory: _Directory | None = None
        self.blocks: dict[int, _Block] = {}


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
        return [decode_key(blocks[row // BLOCK_ROWS].line(row % BLOCK_ROWS)) for row in rows]

    def rows(self, keys: Sequence[Key]) -> list[int]:
        if self._cache.directory is None:
            try:
                first_keys = [decode_key(key.decode()) for key in self._read_first_keys()]
            except ValueError:
                raise IndexDamaged from None
            if set(map(len, first_keys)) - {len(self._table.identity)}:
                raise IndexDamaged
            self._cache.directory = _Directory(self._table, first_keys)
        if not self._cache.directory:
            return [-1] * len(keys)
        numbers = self._cache.directory.blocks(keys)
        blocks = self._blocks(set(numbers))
        found = map(_Block.find, map(blocks.__getitem__, numbers), _lines(keys))
        return [at if at < 0 else n * BLOCK_ROWS + at for n, at in zip(numbers, found, strict=True)]

    def _blocks(self, numbers: Collection[int]) -> dict[int, _Block]:
        cached = self._cache.blocks
        blocks = {number: cached[number] for number in numbers if number in cached}
        if missing := [number for number in numbers if number not in blocks]:
            for number, data in self._read_blocks(missing).items():
                blocks[number] = _Block(data)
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
