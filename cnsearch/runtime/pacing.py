"""Loops and sorts that stop at a deadline."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import merge
from typing import Any, TypeVar

from cnsearch.runtime.deadline import Deadline

T = TypeVar("T")

_SORTED_AT_ONCE = 20_000


def paced(items: Iterable[T], deadline: Deadline) -> Iterator[T]:
    """Yield the items, and check the deadline before each."""
    for item in items:
        deadline.check()
        yield item


def in_order(items: Sequence[T], key: Callable[[T], Any], deadline: Deadline) -> Iterator[T]:
    """`sorted` may take seconds, so pieces are sorted in turn, and merged as they are read."""
    starts = paced(range(0, len(items), _SORTED_AT_ONCE), deadline)
    pieces = [sorted(items[start : start + _SORTED_AT_ONCE], key=key) for start in starts]
    return paced(merge(*pieces, key=key), deadline)
