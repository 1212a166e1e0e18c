"""Reading one value of a condition as the type of its column."""

import re
import unicodedata
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from cnsearch.engines.catalogue import DATES, NUMBERS, Kind
from cnsearch.query.conditions.model import Scalar
from cnsearch.query.conditions.periods import read_period
from cnsearch.query.conditions.syntax import Value

THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?")
MAX_DIGITS = 38
"""That of the widest decimal type of DuckDB and Spark."""
_CLOCK = re.compile("([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?")
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "f", "no", "n", "0"), False)
_ISO_DATE = re.compile("[12][0-9]{3}(?:-[0-9]{2}){0,2}")


class Operand(NamedTuple):
    """A single value, or a period: the values from `start` up to but not including `end`."""

    start: Scalar
    name: str
    """As a label spells it."""
    is_period: bool = False
    end: Scalar | None = None
    """None for a period that nothing comes after."""
    preposition: str = ""


def read_operand(value: Value, kind: Kind, now: datetime, *, is_ordered: bool) -> Operand:
    """Raises `ValueError` if the value is not of that kind, or `is_ordered` and it has no order."""
    text = value.text
    if kind in NUMBERS:
        return Operand(_number(text, kind), text)
    if kind in DATES:
        return _period(text, kind, now)
    if kind is Kind.TIME:
        return _clock(text)
    if kind is Kind.TEXT:
        return _ordered_text(value) if is_ordered else Operand(text, f'"{text}"')
    if kind is Kind.BOOLEAN and not is_ordered and text.lower() in _TRUTHS:
        return Operand(truth := _TRUTHS[text.lower()], str(truth).lower())
    if kind is Kind.UUID and not is_ordered:
        return Operand(spelled := str(UUID(text)), spelled)
    if kind is Kind.OTHER and not is_ordered:
        return Operand(text, f'"{text}"')
    raise ValueError(text)


def without_currency(text: str) -> str:
    return "".join(each for each in text if unicodedata.category(each) != "Sc")


def _number(text: str, kind: Kind) -> Decimal:
    if kind is Kind.INTEGER and text.lower() in ("true", "false"):  # a flag that is kept as 0 or 1
        return Decimal(_TRUTHS[text.lower()])
    text = without_currency(text)
    if THOUSANDS.fullmatch(text):
        text = text.replace(",", "")
    elif re.fullmatch("[+-]?[0-9]+,[0-9]{1,2}", text):
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError(text)
    plain = f"{Decimal(text):f}"
    if sum(map(str.isdigit, plain)) > MAX_DIGITS:
        raise ValueError(text)
    return Decimal(plain.rstrip("0").rstrip(".") if "." in plain else plain)


def _period(text: str, kind: Kind, now: datetime) -> Operand:
    is_date = kind is Kind.DATE
    period = read_period("today" if is_date and text.lower() == "now" else text, now)
    if not is_date:
        return Operand(period.start, period.name, True, period.end, period.preposition)
    if period.has_time:
        raise ValueError(text)
    end = period.end.date() if period.end else None
    return Operand(period.start.date(), period.name, True, end, period.preposition)


def _clock(text: str) -> Operand:
    if not (found := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    start = time(int(found[1]), int(found[2]), int(found[3] or 0))
    end = (datetime.combine(datetime.min, start) + timedelta(seconds=1 if found[3] else 60)).time()
    return Operand(start, text, True, end if end > start else None, "at")


def _ordered_text(value: Value) -> Operand:
    """As texts, 9 comes after 10, so a number must be quoted. ISO dates do sort as texts."""
    text = value.text
    if not value.is_quoted and _ISO_DATE.fullmatch(text):
        return Operand(text, f'"{text}"', True, text[:-1] + chr(ord(text[-1]) + 1))
    if not value.is_quoted and _NUMBER.fullmatch(text):
        raise ValueError(text)
    return Operand(text, f'"{text}"')
