"""Where a word occurs in a table: arrays for a search, and records and bytes for the index."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.damage import IndexDamaged, inflate

POSTING = np.dtype([("row", "<u4"), ("position", "<u4"), ("column", "<u2"), ("length", "<u2")])
"""The fields of `Postings`, as they are stored."""

PostingRecords = NDArray[np.void]
Unsigned = NDArray[np.unsignedinteger[Any]]
"""As narrow as its values allow, so widen it before adding to it."""

_PLAIN, _PACKED, _LONG = b"\0", b"\1", b"\2"
_PLAIN_UP_TO, _PACKED_UP_TO = 16, 4096
_LAST_ROW = 2**32 - 1
_CRC_RESIDUE = 0x2144DF1C
"""The CRC-32 of any bytes that end in their own CRC-32."""

_LONG_HEADER = np.dtype([("count", "<u4"), ("base", "<u4"), ("sizes", "<u4", POSTING.itemsize)])
_OPAQUE = np.dtype(f"V{POSTING.itemsize}")


@dataclass(frozen=True, slots=True)
class Postings:
    """An array for each field, since a search passes over one or two of them at a time."""

    rows: NDArray[np.intp]
    """Rows are numbered in key order."""
    positions: Unsigned
    """Of the word in its cell."""
    columns: Unsigned
    """Among the searched columns."""
    lengths: Unsigned
    """The number of words in the cell, up to 65,535."""

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, at: slice | NDArray[np.intp] | NDArray[np.bool_]) -> "Postings":
        return Postings(self.rows[at], self.positions[at], self.columns[at], self.lengths[at])

    @classmethod
    def of(cls, records: PostingRecords) -> "Postings":
        rows = records["row"].astype(np.intp)
        return cls(rows, records["position"], records["column"], records["length"])

    @classmethod
    def join(cls, lists: "Sequence[Postings]") -> "Postings":
        if len(lists) == 1:
            return lists[0]
        fields = [(each.rows, each.positions, each.columns, each.lengths) for each in lists]
        return cls(*map(np.concatenate, zip(*fields, strict=True)))


def encode(records: PostingRecords) -> bytes:
    """All but the shortest lists store row differences, in planes: one byte of every posting.

    Every form has a checksum.
    """
    if len(records) <= _PLAIN_UP_TO:
        return _with_checksum(_PLAIN + records.tobytes())
    differences = join_records([records])
    differences["row"][1:] -= records["row"][:-1]
    planes = differences.view(np.uint8).reshape(-1, POSTING.itemsize).T
    if len(records) <= _PACKED_UP_TO:
        return _PACKED + zlib.compress(planes.tobytes(), 1)
    differences["row"][0] = 0
    parts = [_shrunk(np.ascontiguousarray(plane)) for plane in planes]
    header = np.array((len(records), records["row"][0], list(map(len, parts))), _LONG_HEADER)
    return _with_checksum(b"".join([_LONG, header.tobytes(), *parts]))


def decode(data: bytes) -> Postings:
    if not isinstance(data, bytes):
        raise IndexDamaged
    if data[:1] == _PACKED:
        planes = np.frombuffer(inflate(data[1:]), np.uint8).reshape(POSTING.itemsize, -1)
        records = planes.T.copy().reshape(-1).view(POSTING)
        records["row"] = np.cumsum(records["row"], dtype=np.uint32)
        return Postings.of(records)
    if zlib.crc32(data) != _CRC_RESIDUE:
        raise IndexDamaged
    return Postings.of(np.frombuffer(data[1:-4], POSTING)) if data[:1] == _PLAIN else _long(data)


def join_records(lists: Sequence[PostingRecords]) -> PostingRecords:
    """A new array. numpy would copy the records field by field, which is far slower."""
    return np.concatenate([records.view(_OPAQUE) for records in lists]).view(POSTING)


def _with_checksum(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4, "little")


def _shrunk(plane: NDArray[np.uint8]) -> bytes:
    """One byte if all are the same. A noisy plane stays as it is, for inflating it is slow."""
    changes = np.count_nonzero(plane[1:] != plane[:-1])
    if not changes:
        return plane[:1].tobytes()
    return zlib.compress(plane.tobytes(), 1) if 16 * changes < len(plane) else plane.tobytes()


def _long(data: bytes) -> Postings:
    count, base, sizes = np.frombuffer(data, _LONG_HEADER, 1, len(_LONG))[0]
    planes: list[bytes | memoryview] = []
    start = len(_LONG) + _LONG_HEADER.itemsize
    for size in sizes.tolist():
        plane, start = memoryview(data)[start : start + size], start + size
        planes.append(plane if size in (1, count) else inflate(plane))
    others = (_field(each, count) for each in (planes[4:8], planes[8:10], planes[10:]))
    return Postings(_rows(planes[:4], count, base), *others)


def _rows(planes: Sequence[bytes | memoryview], count: int, base: int) -> NDArray[np.intp]:
    rows = _field(planes, count).astype(np.intp)
    rows[0] = base
    np.cumsum(rows, out=rows)
    if rows[-1] > _LAST_ROW:  # a step back is stored as one that wraps around
        rows &= _LAST_ROW
    return rows


def _field(planes: Sequence[bytes | memoryview], count: int) -> Unsigned:
    """From its planes, lowest first."""
    used = 1 + max([number for number, plane in enumerate(planes) if plane != b"\0"], default=0)
    digits = [np.frombuffer(plane, np.uint8) for plane in planes[:used]]
    if used == 1 and len(digits[0]) == count:
        return digits[0]
    field = np.empty(count, f"<u{1 << (used - 1).bit_length()}")
    field[:] = digits.pop()
    for lower in reversed(digits):
        field <<= 8
        field |= lower
    return field
