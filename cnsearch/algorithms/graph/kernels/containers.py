"""Lists, heaps and hash tables of records, for kernels.

Each reserves address space for the most that it may hold. The system supplies a page only when it
is first touched, so nothing is ever copied to grow, and a search pays for what it explores.
Position 0 is never used, and stands for "none".
"""

import math
import mmap
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from cnsearch.graph.jit import Array, i64, inner

_MOST_BYTES = 2**32
_SMALL_BYTES = 2**20
_FIRST_BUCKETS = 61
_PRIVATE: dict[str, Any] = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}


class Full(Exception):
    """A container has used all the space that it reserved."""


class Pool(NamedTuple):
    """A list, or a heap."""

    items: Array
    size: Array
    """Its one element is the last position in use."""


class HashTable(NamedTuple):
    """A hash table from a whole number to a record, with a row of `cells` for each record."""

    records: Pool
    cells: Array
    buckets: Array
    width: Array
    """Its one element is the number of buckets in use."""


def record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def keyed(**fields: str) -> np.dtype[Any]:
    """A record that a `HashTable` can hold."""
    return record(key="i8", chain="i4", **fields)


HEAP = record(priority="f8", item="i8")


def reserve(dtype: Any, *shape: int, in_order: bool = False) -> Array:
    """An array of zeros that costs nothing until it is touched.

    One that is filled `in_order` goes over to huge pages once it is large, as they come quicker.
    """
    count = math.prod(shape)
    space = mmap.mmap(-1, max(1, count * np.dtype(dtype).itemsize), **_PRIVATE)
    if in_order and len(space) > _SMALL_BYTES and hasattr(mmap, "MADV_HUGEPAGE"):
        with suppress(OSError):  # the kernel has none
            space.madvise(mmap.MADV_HUGEPAGE, _SMALL_BYTES)
    return np.frombuffer(space, dtype, count).reshape(shape)


def pool(dtype: np.dtype[Any], room: int) -> Pool:
    """An empty pool that may grow to `room` bytes."""
    count = min(room, _MOST_BYTES) // dtype.itemsize + 2
    return Pool(reserve(dtype, count, in_order=True), np.zeros(1, np.int64))


def new_table(
    dtype: np.dtype[Any], room: int, keys: int, cell: Any = np.int8, cells: int = 0
) -> HashTable:
    """An empty table for keys below `keys`. If `room` bytes allow it, no two keys collide."""
    count = min(room, _MOST_BYTES) // (dtype.itemsize + cells * np.dtype(cell).itemsize + 16) + 2
    width = keys + 1 if keys < 4 * count else _FIRST_BUCKETS
    return HashTable(
        Pool(reserve(dtype, count, in_order=True), np.zeros(1, np.int64)),
        reserve(cell, count, cells, in_order=True),
        reserve(np.int32, 4 * count + _FIRST_BUCKETS),
        np.array([width], np.int64),
    )


@inner
def add(pool: Pool) -> int:
    """The position of a new item."""
    position: int = pool.size[0] + 1
    if position >= len(pool.items):
        raise Full
    pool.size[0] = position
    return position


@inner
def push(heap: Pool, priority: float, item: int) -> None:
    """The least priority comes out first, and among equals the least item."""
    at = add(heap)
    while at > 1 and not _precedes(heap.items[at // 2], priority, item):
        heap.items[at] = heap.items[at // 2]
        at //= 2
    heap.items[at]["priority"] = priority
    heap.items[at]["item"] = item


@inner
def least(heap: Pool) -> float:
    return float(heap.items[1]["priority"]) if heap.size[0] else math.inf


@inner
def pop(heap: Pool) -> int:
    items, size = heap.items, heap.size[0] - 1
    first: int = items[1]["item"]
    priority, item = items[size + 1]["priority"], items[size + 1]["item"]
    heap.size[0] = size
    at = 1
    while 2 * at <= size:
        child = 2 * at
        if child < size and _precedes(
            items[child + 1], items[child]["priority"], items[child]["item"]
        ):
            child += 1
        if not _precedes(items[child], priority, item):
            break
        items[at] = items[child]
        at = child
    items[at] = items[size + 1]
    return first


@inner
def _precedes(entry: Any, priority: float, item: int) -> Any:
    return entry["priority"] < priority or (entry["priority"] == priority and entry["item"] < item)


@inner
def find(table: HashTable, key: int) -> int:
    """The position of the key's record, or 0."""
    slot = table.buckets[_bucket(table, key)]
    while slot and table.records.items[slot]["key"] != key:
        slot = table.records.items[slot]["chain"]
    return i64(slot)


@inner
def slot_of(table: HashTable, key: int) -> int:
    """The position of the key's record, which is all zeros if it is new."""
    slot = find(table, key)
    if slot:
        return slot
    slot = first = add(table.records)
    table.records.items[slot]["key"] = key
    if slot > table.width[0]:
        for bucket in range(table.width[0]):
            table.buckets[bucket] = 0
        # Never a multiple of 2 or 3, which are the commonest strides of keys.
        table.width[0] = 4 * table.width[0] - 3
        first = 1
    for each in range(first, slot + 1):
        bucket = _bucket(table, table.records.items[each]["key"])
        table.records.items[each]["chain"] = table.buckets[bucket]
        table.buckets[bucket] = each
    return slot


@inner
def _bucket(table: HashTable, key: int) -> int:
    return key if key < table.width[0] else key % table.width[0]
