"""Phrases that the product's own messages share."""

from collections.abc import Sequence


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{number:,} {noun}{'s' * (number != 1)}"


def enumerated(items: Sequence[str], conjunction: str = "and") -> str:
    """
    >>> enumerated(["a", "b", "c"], "or"), enumerated(["a"])
    ('a, b or c', 'a')
    """
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
