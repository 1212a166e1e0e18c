"""Numbering, grouping and mapping millions of small integers, in few passes over memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]
Positions = NDArray[np.intp]

_DENSE = 16
"""With a value in every so many, an array over the whole range is quicker than sorting."""

_FEW_VALUES = 8
_AT_ONCE = 16_384
"""Arrays of that length stay in the processor's cache."""


def is_rising(values: Integers) -> bool:
    return bool((values[1:] > values[:-1]).all())


def number_distinct(lists: Sequence[Integers]) -> tuple[NDArray[np.int64], list[Positions]]:
    """The distinct values in order, and for each list its values' positions among them.

    None is negative. It is many times faster than `np.unique` on a few sorted runs.

    >>> distinct, positions = number_distinct([np.array([700, 5]), np.array([700])])
    >>> distinct.tolist(), [each.tolist() for each in positions]
    ([5, 700], [[1, 0], [1]])
    """
    if len(lists) == 1 and is_rising(lists[0]):
        return lists[0].astype(np.int64, copy=False), [np.arange(len(lists[0]))]
    count = sum(map(len, lists))
    span = 1 + max([int(values.max()) for values in lists if len(values)], default=-1)
    if _DENSE * count >= span:
        is_held, numbers = np.zeros(span, np.bool_), np.empty(span, np.uint32)
        for values in lists:
            is_held[values] = True
        distinct = is_held.nonzero()[0]
        numbers[distinct] = np.arange(len(distinct), dtype=np.uint32)
        return distinct, [numbers.take(values).astype(np.intp) for values in lists]
    every = np.concatenate(lists, dtype=np.int64)
    order = every.argsort(kind="stable")
    ordered, is_first = every[order], np.ones(count, np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:])
    every[order] = is_first.cumsum() - 1
    positions = []
    for values in lists:
        positions.append(every[: len(values)])
        every = every[len(values) :]
    return ordered.compress(is_first), positions


def groups(values: Integers) -> Iterator[tuple[int, Positions]]:
    """Each distinct value in order, with the positions that have it.

    >>> [(value, at.tolist()) for value, at in groups(np.array([2, -1, 2]))]
    [(-1, [1]), (2, [0, 2])]
    """
    if not len(values):
        return
    lowest, highest = int(values.min()), int(values.max())
    if highest - lowest < _FEW_VALUES:
        for value in range(lowest, highest + 1):
            if len(positions := (values == value).nonzero()[0]):
                yield value, positions
        return
    order = values.argsort(kind="stable")
    ordered = values[order]
    for positions in np.split(order, (ordered[1:] != ordered[:-1]).nonzero()[0] + 1):
        yield int(values[positions[0]]), positions


def mapped(
    function: Callable[..., NDArray[np.int64]], fields: Sequence[NDArray[Any]]
) -> Iterator[tuple[slice, NDArray[np.int64]]]:
    """An elementwise function of some arrays of integers, a part at a time.

    Where the fields have few combinations, it is worked out once for each.
    """
    count = len(fields[0])
    parts = [slice(start, start + _AT_ONCE) for start in range(0, count, _AT_ONCE)]
    if len(parts) > 1:
        lows = [int(field.min()) for field in fields]
        spans = [int(field.max()) - low + 1 for field, low in zip(fields, lows, strict=True)]
        if math.prod(spans) <= min(count // 2, 2**16):
            table = function(*np.indices(spans).reshape(len(spans), -1) + np.c_[lows])
            varying = [each for each in zip(fields, lows, spans, strict=True) if each[2] > 1]
            for part in parts:
                # It wraps around on the way, and is right in the end.
                index = np.zeros(len(fields[0][part]), np.uint16)
                for field, low, span in varying:
                    index *= np.uint16(span & 0xFFFF)
                    index += field[part].astype(np.uint16) - np.uint16(low & 0xFFFF)
                yield part, table.take(index)
            return
    for part in parts:
        yield part, function(*[field[part] for field in fields])
