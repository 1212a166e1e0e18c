"""Parsing many natural numbers at once. A sign or a leading zero makes the result None."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Naturals = NDArray[np.int64]

TOO_LARGE = 2**63 - 1
"""Any number that is too long is read as this."""

_PADDED = re.compile(b" 0[0-9]")


def from_spaced(text: bytes) -> Naturals | None:
    """Each number has one space before it.

    >>> from_spaced(b" 70 0").tolist(), from_spaced(b" 07"), from_spaced(b" -7")
    ([70, 0], None, None)
    """
    others = text.translate(None, b" 0123456789")
    if others or not text[-1:].strip() or b"  " in text or _PADDED.search(text):
        return None
    numbers = np.fromstring(text, np.int64, sep=" ")
    return numbers if numbers.max() < TOO_LARGE else None


def from_texts(texts: Sequence[Any]) -> Naturals | None:
    """
    >>> from_texts(["70", "0"]).tolist(), from_texts(["7 0"]), from_texts(["7", None])
    ([70, 0], None, None)
    """
    try:
        numbers = from_spaced(f" {' '.join(texts)}".encode(errors="replace"))
    except TypeError:  # a NULL
        return None
    return numbers if numbers is not None and len(numbers) == len(texts) else None


def packed(fields: Naturals) -> Naturals:
    """Pack an array of shape (fields, keys) into one integer a key, keeping the keys' order.

    The integer is -1 where a field is out of range.

    >>> packed(np.array([[1, 1, 2**31], [2, -2, 0]])).tolist()
    [2147483650, -1, -1]
    """
    bits, numbers = 63 // len(fields), fields[0]
    every = numbers
    for field in fields[1:]:
        numbers, every = numbers << bits | field, every | field
    return np.where(every >> bits, -1, numbers)


def unpacked(numbers: Naturals, width: int) -> Naturals:
    bits = 63 // width
    return np.asarray(numbers >> bits * np.arange(width)[::-1, None] & (1 << bits) - 1)
