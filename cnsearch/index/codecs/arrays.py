"""Numbering, grouping and mapping millions of small integers, in few passes over memory."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]
Positions = NDArray[np.intp]

_DENSE = 16
"""If the range is at most this many times the count, an array over the range beats sorting."""

_FEW_VALUES = 8
_SHORT = 40
"""Up to this many values, plain Python is quicker than starting numpy's loops."""


def is_rising(values: Integers) -> bool:
    return bool((values[1:] > values[:-1]).all())


def number_distinct(lists: Sequence[Integers]) -> tuple[NDArray[np.int64], list[Positions]]:
    """The distinct values in order, and for each list its values' positions among them.

    No value may be negative. This is many times faster than `np.unique` on a few sorted runs.

    >>> distinct, positions = number_distinct([np.array([700, 5]), np.array([700])])
    >>> distinct.tolist(), [each.tolist() for each in positions]
    ([5, 700], [[1, 0], [1]])
    """
    if len(lists) == 1 and (len(lists[0]) < 2 or is_rising(lists[0])):
        return lists[0].astype(np.int64, copy=False), [np.arange(len(lists[0]))]
    count = sum(map(len, lists))
    if count <= _SHORT:
        plain = [values.tolist() for values in lists]
        numbers_of = {value: at for at, value in enumerate(sorted(set().union(*plain)))}
        numbered = [np.array([numbers_of[value] for value in each], np.intp) for each in plain]
        return np.array(list(numbers_of), np.int64), numbered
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

    >>> [(value, at.tolist()) for value, at in groups(np.array([2, -1, 2, 0]))]
    [(-1, [1]), (0, [3]), (2, [0, 2])]
    """
    if len(values) <= _SHORT:
        lists: dict[int, list[int]] = {}
        for at, value in enumerate(values.tolist()):
            lists.setdefault(value, []).append(at)
        yield from [(value, np.array(lists[value], np.intp)) for value in sorted(lists)]
        return
    lowest, highest = int(values.min()), int(values.max())
    if highest - lowest < _FEW_VALUES:
        for value in range(lowest, highest + 1):
            if len(positions := (values == value).nonzero()[0]):
                yield value, positions
    else:
        order = values.argsort(kind="stable")
        ordered = values[order]
        for positions in np.split(order, (ordered[1:] != ordered[:-1]).nonzero()[0] + 1):
            yield int(values[positions[0]]), positions


def expand(starts: Positions, runs: Positions) -> tuple[Positions, Positions]:
    """Concatenate the ranges `starts[run]:starts[run + 1]` of the given runs.

    Returns, for each member, its run's index in `runs` and the member itself.

    >>> [part.tolist() for part in expand(np.array([0, 1, 3]), np.array([1, 0]))]
    [[0, 0, 1], [1, 2, 0]]
    """
    first = starts.take(runs)
    return runs_of(first, starts.take(runs + 1) - first)


def runs_of(first: Positions, sizes: Positions) -> tuple[Positions, Positions]:
    """Like `expand`, for runs that are given by their first members and their sizes."""
    choice = np.arange(len(first)).repeat(sizes)
    return choice, np.arange(len(choice)) + (first + sizes - sizes.cumsum()).take(choice)


def running_total(counts: Positions) -> Positions:
    """Where each run starts, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts)))
