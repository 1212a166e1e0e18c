"""Cutting the span of a facet's numbers or dates into ranges or periods."""

import math
from datetime import MAXYEAR, MINYEAR, date, timedelta
from decimal import Decimal
from typing import NamedTuple

from cnsearch.answers.facets import Range

_MOST_RANGES = 10
_MOST_DAYS, _MOST_MONTHS, _MOST_YEARS = 45, 24, 50
"""A longer span is counted by the next larger period."""


class Bucket(NamedTuple):
    value: object
    """As the facet shows it."""
    end: str
    """Where the next one begins, as a condition spells that."""


def ranges(least: Decimal, most: Decimal) -> list[Bucket]:
    """Ranges of a round width that cover the numbers, and one more below for rounded floats.

    >>> [str(bucket.value) for bucket in ranges(Decimal(3), Decimal(47))][:3]
    ['-5 to under 0', '0 to under 5', '5 to under 10']
    """
    width = _round_width((most - least) / _MOST_RANGES)
    numbers = range(math.floor(least / width) - 1, math.floor(most / width) + 2)
    return [
        Bucket(Range(_plain(n * width), _plain((n + 1) * width)), f"{(n + 1) * width:f}")
        for n in numbers
    ]


def periods(first: date, last: date) -> list[Bucket]:
    """Days, months, years or runs of years, with a day to spare at each end for time zones.

    >>> [bucket.value for bucket in periods(date(2020, 11, 5), date(2021, 1, 9))]
    ['2020-11', '2020-12', '2021-01']
    """
    if first.year <= MINYEAR or last.year >= MAXYEAR:
        return _years(first.year, last.year)
    first, last = first - timedelta(1), last + timedelta(1)
    if (days := (last - first).days) <= _MOST_DAYS:
        names = [str(first + timedelta(day)) for day in range(days + 2)]
    elif (months := _month(last) - _month(first)) <= _MOST_MONTHS:
        every = range(_month(first), _month(first) + months + 2)
        names = [f"{month // 12:04}-{month % 12 + 1:02}" for month in every]
    else:
        return _years(first.year, last.year)
    return list(map(Bucket, names, names[1:]))


def _years(first: int, last: int) -> list[Bucket]:
    """The last bucket has no `end` if no later year exists."""
    width = int(_round_width(Decimal(last - first + 1) / _MOST_YEARS)) or 1
    spans = (
        (max(start, MINYEAR), min(start + width - 1, MAXYEAR))
        for start in range(first // width * width, last + 1, width)
    )
    return [
        Bucket(f"{low:04}" + f"..{high:04}" * (width > 1), f"{high + 1:04}" * (high < MAXYEAR))
        for low, high in spans
    ]


def _month(day: date) -> int:
    return 12 * day.year + day.month - 1


def _round_width(least: Decimal) -> Decimal:
    """The first of 1, 2, 5, 10, 20, ..., or of their fractions, that is at least `least`."""
    widths = (Decimal(digit).scaleb(least.adjusted()) for digit in (1, 2, 5, 10))
    return next(width for width in widths if width >= least)


def _plain(number: Decimal) -> int | Decimal:
    return int(number) if number == int(number) else number
