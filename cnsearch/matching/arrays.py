"""What `np.unique` does, but many times faster on a few sorted runs, such as postings."""

from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Array = TypeVar("_Array", bound=NDArray[Any])

_DENSE = 16
"""With a value in every so many, an array over the whole range is quicker than sorting."""


def number_distinct(values: _Array) -> tuple[_Array, NDArray[np.intp]]:
    """The distinct values in order, and each value's position among them. None is negative.

    >>> [part.tolist() for part in number_distinct(np.array([700, 5, 700]))]
    [[5, 700], [1, 0, 1]]
    """
    if (values[1:] > values[:-1]).all():
        return values, np.arange(len(values))
    distinct: Any
    span = int(values.max()) + 1
    if _DENSE * len(values) > span:
        positions, is_held = values.astype(np.intp), np.zeros(span, np.bool_)
        is_held[positions] = True
        distinct, numbers = np.flatnonzero(is_held).astype(values.dtype), np.empty(span, np.uint32)
        numbers[distinct] = np.arange(len(distinct), dtype=np.uint32)
        positions[:] = numbers.take(positions)  # new memory costs more than this work does
        return distinct, positions
    order = np.argsort(values, kind="stable")
    ordered, is_first = values[order], np.ones(len(values), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:])
    distinct, positions = ordered.compress(is_first), np.empty(len(values), np.intp)
    positions[order] = np.cumsum(is_first) - 1
    return distinct, positions


def groups(values: NDArray[np.int64]) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each distinct value in order, with the positions that have it.

    >>> [(value, at.tolist()) for value, at in groups(np.array([2, -1, 2]))]
    [(-1, [1]), (2, [0, 2])]
    """
    if not len(values):
        return
    lowest, highest = int(values.min()), int(values.max())
    if lowest == highest:
        yield lowest, np.arange(len(values))
        return
    narrow = values.astype(np.min_scalar_type(-max(highest, -lowest) - 1))  # for a radix sort
    order = np.argsort(narrow, kind="stable")
    ordered = narrow[order]
    for positions in np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1):
        yield int(values[positions[0]]), positions
