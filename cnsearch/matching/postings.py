"""Where a word occurs in a table, as an array and as stored bytes."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.damage import IndexDamaged, inflate

POSTING = np.dtype([("row", "<u4"), ("position", "<u4"), ("column", "<u2"), ("length", "<u2")])
"""The row's number in key order, the word's position in the cell, the column's number among the
searched ones, and the number of words in the cell (up to 65,535)."""

Postings = NDArray[np.void]

_PLAIN, _PACKED, _LONG = b"\0", b"\1", b"\2"
_PLAIN_UP_TO, _PACKED_UP_TO = 16, 4096
_CRC_RESIDUE = 0x2144DF1C
"""The CRC-32 of any bytes that end in their own CRC-32."""

_LONG_HEADER = np.dtype([("count", "<u4"), ("base", "<u4"), ("sizes", "<u4", POSTING.itemsize)])
_OPAQUE = np.dtype(f"V{POSTING.itemsize}")


def encode(postings: Postings) -> bytes:
    """All but the shortest lists store row differences, in planes: one byte of every posting.

    Every form has a checksum.
    """
    if len(postings) <= _PLAIN_UP_TO:
        return _with_checksum(_PLAIN + postings.tobytes())
    differences = join([postings])
    differences["row"][1:] -= postings["row"][:-1]
    planes = differences.view(np.uint8).reshape(-1, POSTING.itemsize).T
    if len(postings) <= _PACKED_UP_TO:
        return _PACKED + zlib.compress(planes.tobytes(), 1)
    differences["row"][0] = 0
    parts = [_shrunk(np.ascontiguousarray(plane)) for plane in planes]
    header = np.array((len(postings), postings["row"][0], list(map(len, parts))), _LONG_HEADER)
    return _with_checksum(b"".join([_LONG, header.tobytes(), *parts]))


def decode(data: bytes) -> Postings:
    if not isinstance(data, bytes):
        raise IndexDamaged
    if data[:1] == _PACKED:
        planes = np.frombuffer(inflate(data[1:]), np.uint8).reshape(POSTING.itemsize, -1)
        postings = planes.T.copy().reshape(-1).view(POSTING)
    elif zlib.crc32(data) != _CRC_RESIDUE:
        raise IndexDamaged
    elif data[:1] == _PLAIN:
        return np.frombuffer(data[1:-4], POSTING)
    else:
        postings = _long(data)
    postings["row"] = np.cumsum(postings["row"], dtype=np.uint32)
    return postings


def join(lists: Sequence[Postings]) -> Postings:
    """A new array. numpy would copy the records field by field, which is far slower."""
    return np.concatenate([postings.view(_OPAQUE) for postings in lists]).view(POSTING)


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
    postings = np.zeros(count * POSTING.itemsize, np.uint8)
    start = len(_LONG) + _LONG_HEADER.itemsize
    for number, size in enumerate(sizes.tolist()):
        plane, start = data[start : start + size], start + size
        if plane != b"\0":
            plane = plane if size in (1, count) else inflate(plane)
            postings[number :: POSTING.itemsize] = np.frombuffer(plane, np.uint8)
    postings.view(POSTING)["row"][0] = base
    return postings.view(POSTING)
