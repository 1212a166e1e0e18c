"""Periods of time as people write them: 2021, 2021-07, today, last-month, last-7d."""

import calendar
import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

_ISO = re.compile(
    r"(?P<year>[0-9]{4})(?:-?q(?P<quarter>[1-4])|[-/.](?P<month>[0-9]{1,2})"
    r"(?:[-/.](?P<day>[0-9]{1,2})(?:[t ](?P<hour>[0-9]{2}):(?P<minute>[0-9]{2})"
    r"(?::(?P<second>[0-9]{2})(?:\.[0-9]+)?)?(?P<offset>z|[+-][0-9]{2}(?::?[0-9]{2})?)?)?)?)?"
)
_YEAR_LAST = re.compile(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.]([0-9]{4})")
_CALENDAR = re.compile("(this|last|next)[-_ ](week|month|quarter|year)")
_SPAN = re.compile("(last|next)[-_ ]([0-9]{1,5})[-_ ]?([hdwmy]|(?:hour|day|week|month|year)s?)")
_SHIFTS = {"yesterday": -1, "today": 0, "tomorrow": 1, "last": -1, "this": 0, "next": 1}
_UNITS = {unit[0]: unit for unit in ("hour", "day", "week", "month", "year")}
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_FIELDS = {"year": 1, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0}
"""The fields of a moment, each with its first value."""


class AmbiguousDate(ValueError):
    """A date's day and month could be swapped."""


class Period(NamedTuple):
    start: datetime
    end: datetime | None
    """The first moment after it. None if it lasts to the end of the year 9999."""
    name: str
    """As a label spells it. For a period that depends on the present, it has the dates."""
    preposition: str = "in"
    has_time: bool = False
    """Whether it begins or ends within a day."""


def read_period(text: str, now: datetime) -> Period:
    """The period in the time zone of `now`. Raises `ValueError` if the text is none.

    >>> now = datetime(2024, 3, 31, 15, 30)
    >>> [read_period(text, now).name for text in ("2021-7", "25/12/2021", "last-month", "last-7d")]
    ['2021-07', '2021-12-25', '2024-02', '2024-03-24 to 2024-03-31']
    """
    text = text.lower()
    try:
        if found := _YEAR_LAST.fullmatch(text):
            text = _year_first(*map(int, found.groups()))
        if found := _ISO.fullmatch(text):
            return _absolute(found, now)
        return _relative(text, now)
    except OverflowError as cause:
        raise ValueError(text) from cause


def _year_first(first: int, second: int, year: int) -> str:
    month, day = sorted([first, second])
    if 0 < month < day <= 12:
        raise AmbiguousDate
    return f"{year:04}-{month}-{day}"


def _absolute(found: re.Match[str], now: datetime) -> Period:
    year, month, day, hour, minute, second = (int(found[f] or one) for f, one in _FIELDS.items())
    start = datetime(year, month, day, hour, minute, second, tzinfo=now.tzinfo)
    if quarter := found["quarter"]:
        return _whole("quarter", start.replace(month=3 * int(quarter) - 2))
    if offset := found["offset"]:
        zone = datetime.fromisoformat(f"2000-01-01T00:00{offset.upper()}").tzinfo
        start = start.replace(tzinfo=zone).astimezone(now.tzinfo)
    return _whole([field for field in _FIELDS if found[field]][-1], start)


def _relative(text: str, now: datetime) -> Period:
    now = now.replace(microsecond=0)
    today = now.replace(hour=0, minute=0, second=0)
    if text == "now":
        return _whole("second", now)
    if text in ("yesterday", "today", "tomorrow"):
        return _whole("day", _shifted(today, _SHIFTS[text], "day"))
    if found := _CALENDAR.fullmatch(text):
        unit = found[2]
        if unit == "week":
            first = today - timedelta(days=today.weekday())
        else:
            first = today.replace(month=today.month - (today.month - 1) % _MONTHS[unit], day=1)
        return _whole(unit, _shifted(first, _SHIFTS[found[1]], unit))
    if found := _SPAN.fullmatch(text):
        unit, count = _UNITS[found[3][0]], _SHIFTS[found[1]] * int(found[2])
        present, grain = (now, "second") if unit == "hour" else (today, "day")
        first, last = sorted([present, _shifted(present, count, unit)])
        return _through(_whole(grain, first), _whole(grain, last))
    raise ValueError(text)


def _whole(unit: str, start: datetime) -> Period:
    """The period of one unit that begins at `start`."""
    end, spelled = None, start.isoformat(" ")
    with suppress(ValueError, OverflowError):
        end = _shifted(start, 1, unit)
    if unit == "week":
        return _through(_whole("day", start), _whole("day", _shifted(start, 6, "day")))
    if unit == "quarter":
        return Period(start, end, f"{spelled[:4]}-Q{start.month // 3 + 1}")
    if unit in ("minute", "second"):
        return Period(start, end, spelled[: 16 if unit == "minute" else 19], "at", has_time=True)
    if unit == "day":
        return Period(start, end, spelled[:10], "on")
    return Period(start, end, spelled[: 4 if unit == "year" else 7])


def _through(first: Period, last: Period) -> Period:
    return Period(first.start, last.end, f"{first.name} to {last.name}", "from", first.has_time)


def _shifted(moment: datetime, count: int, unit: str) -> datetime:
    """Hours pass as in UTC. Longer units follow the calendar, whatever the clocks did."""
    if unit == "hour":
        return datetime.fromtimestamp(moment.timestamp() + 3600 * count, moment.tzinfo)
    if unit not in _MONTHS:
        return moment + timedelta(**{f"{unit}s": count})
    year, month = divmod(12 * moment.year + moment.month - 1 + count * _MONTHS[unit], 12)
    first = moment.replace(year=year, month=month + 1, day=1)
    return first.replace(day=min(moment.day, calendar.monthrange(year, month + 1)[1]))
