"""Where a word occurs in a table, as an array and as stored bytes."""

import zlib

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.damage import IndexDamaged, inflate

POSTING = np.dtype([("row", "<u4"), ("position", "<u4"), ("column", "<u2"), ("length", "<u2")])
"""The row's number in key order, the word's position in the cell, the column's number among the
searched ones, and the number of words in the cell (up to 65,535)."""

Postings = NDArray[np.void]

_PLAIN, _PACKED = b"\0", b"\1"
_PLAIN_UP_TO = 16
_CRC_RESIDUE = 0x2144DF1C
"""The CRC-32 of any bytes that end in their own CRC-32."""


def encode(postings: Postings) -> bytes:
    """Long lists store row differences, one byte of every posting after another, compressed.

    Either form ends in a checksum.
    """
    if len(postings) <= _PLAIN_UP_TO:
        plain = _PLAIN + postings.tobytes()
        return plain + zlib.crc32(plain).to_bytes(4, "little")
    differences = postings.copy()
    differences["row"][1:] -= postings["row"][:-1]
    planes = differences.view(np.uint8).reshape(-1, POSTING.itemsize).T
    return _PACKED + zlib.compress(planes.tobytes(), 1)


def decode(data: bytes) -> Postings:
    if not isinstance(data, bytes):
        raise IndexDamaged
    if data[:1] == _PLAIN and zlib.crc32(data) == _CRC_RESIDUE:
        return np.frombuffer(data[1:-4], POSTING)
    planes = np.frombuffer(inflate(data[1:]), np.uint8).reshape(POSTING.itemsize, -1)
    postings = planes.T.copy().reshape(-1).view(POSTING)
    postings["row"] = np.cumsum(postings["row"], dtype=np.uint32)
    return postings
