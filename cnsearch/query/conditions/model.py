"""A condition on one column, with values of the column's type."""

from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal

from cnsearch.engines.catalogue import Column
from cnsearch.errors import Error

Scalar = str | bool | Decimal | date | time
"""A `datetime` has a time zone. For a column without one, only its clock time counts."""


class BadCondition(Error):
    """Something is written as a condition on a known column, and cannot be one."""


@dataclass(frozen=True)
class Interval:
    """The values between two ends. An end that is None is open."""

    low: Scalar | None = None
    high: Scalar | None = None
    includes_low: bool = True
    includes_high: bool = True


@dataclass(frozen=True)
class Condition:
    """True for a cell that is one of `values`, is in one of `intervals` or, with `null`, is NULL.

    For any other cell it is false, and never unknown. So its negation keeps a NULL.
    """

    column: Column
    values: tuple[Scalar, ...] = ()
    """Texts are compared whatever their case."""
    intervals: tuple[Interval, ...] = ()
    null: bool = False
    is_negated: bool = False
    predicate: str = ""
    """What it says of the column, in plain words, such as "is less than 10"."""
    continued: tuple[Column, ...] = ()
    """The rest of a label, such as a last name. A value may be the whole, or one column of it."""

    @property
    def columns(self) -> tuple[Column, ...]:
        return (self.column, *self.continued)

    @property
    def is_choice(self) -> bool:
        """Whether it picks values or periods, unlike a comparison or a negation."""
        is_open = any(each.low is None or each.high is None for each in self.intervals)
        return not (is_open or self.is_negated)


Choices = tuple[tuple[Condition, ...], ...]
"""Groups of conditions. A row passes a group if it meets any condition of it."""


def lowered(text: str) -> str:
    """Letter by letter, as engines do it. A final sigma is the same letter as any other."""
    if text.isascii():
        return text.lower()
    return "".join(letter.lower()[0] for letter in text).replace("ς", "σ")
