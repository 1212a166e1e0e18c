"""Where a word occurs in a table, as an array and as stored bytes."""

import zlib

import numpy as np
from numpy.typing import NDArray

POSTING = np.dtype([("row", "<u4"), ("position", "<u4"), ("column", "<u2"), ("length", "<u2")])
"""The row's number in key order, the word's position in the cell, the column's number among the
searched ones, and the number of words in the cell (up to 65,535)."""

Postings = NDArray[np.void]

_PLAIN, _PACKED = b"\0", b"\1"
_PLAIN_UP_TO = 16


def encode(postings: Postings) -> bytes:
    """Long lists store row differences, one byte of every posting after another, compressed."""
    if len(postings) <= _PLAIN_UP_TO:
        return _PLAIN + postings.tobytes()
    differences = postings.copy()
    differences["row"][1:] -= postings["row"][:-1]
    planes = differences.view(np.uint8).reshape(-1, POSTING.itemsize).T
    return _PACKED + zlib.compress(planes.tobytes(), 1)


def decode(data: bytes) -> Postings:
    if data[:1] == _PLAIN:
        return np.frombuffer(data, POSTING, offset=1)
    planes = np.frombuffer(zlib.decompress(data[1:]), np.uint8).reshape(POSTING.itemsize, -1)
    postings = planes.T.copy().reshape(-1).view(POSTING)
    postings["row"] = np.cumsum(postings["row"], dtype=np.uint32)
    return postings
