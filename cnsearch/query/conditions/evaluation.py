"""Testing a cell's text in Python, for rows that no engine is asked about.

Those are the rows that are fed to a standing query, and the batches in a cluster's executors.
`sql/conditions.py` gives the same outcome in the engine.
"""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, time
from decimal import Decimal
from typing import Any

from cnsearch.engines.catalogue import DATES, NUMBERS, Column, Kind
from cnsearch.query.conditions.model import Condition, Interval, Scalar, lowered

_TRUTHS = dict.fromkeys(("true", "t", "1"), True) | dict.fromkeys(("false", "f", "0"), False)
_ENDS_OF_TIME = {"infinity": datetime.max, "-infinity": datetime.min}
_LAST_JULIAN_DAY, _JULIAN_DAY_OF_1970, _SECONDS_A_DAY = 5_373_484.5, 2_440_587.5, 86_400
"""SQLite reads a number up to the first as a Julian day, and any other as Unix time."""


def meets(condition: Condition, texts: Mapping[Column, str | None]) -> bool:
    """Whether a row with these cells, as the engine spells them, meets the condition."""
    return _is_allowed(condition, texts) != condition.is_negated


def _is_allowed(condition: Condition, texts: Mapping[Column, str | None]) -> bool:
    kind, text = condition.column.kind, texts[condition.column]
    values = [_comparable(value, kind) for value in condition.values]
    if text is None and condition.null:
        return True
    if condition.continued:
        parts = [texts[column] or "" for column in condition.columns]
        return any(lowered(each) in values for each in (*parts, " ".join(parts)))
    if text is None:
        return False
    try:
        cell = _read(text, kind)
        return cell in values or any(
            _is_within(cell, interval, kind) for interval in condition.intervals
        )
    except (ValueError, ArithmeticError, OSError):  # SQLite allows any text in any column
        return False


def _read(text: str, kind: Kind) -> Any:
    if kind in NUMBERS:
        number = Decimal("Infinity" if text.lower() == "nan" else text)  # NaN sorts last
        return float(number) if kind is Kind.FLOAT else number
    if kind is Kind.BOOLEAN:
        return _TRUTHS.get(text.lower())
    if kind is Kind.TIME:
        return time.max if text == "24:00:00" else time.fromisoformat(text).replace(tzinfo=None)
    if kind in DATES:
        moment = _moment(text)
        return moment.date() if kind is Kind.DATE else moment
    return lowered(text)


def _moment(text: str) -> datetime:
    if re.fullmatch(r"-?[0-9]+(?:\.[0-9]+)?", text):
        is_day = 0 <= (number := float(text)) < _LAST_JULIAN_DAY
        seconds = (number - _JULIAN_DAY_OF_1970) * _SECONDS_A_DAY if is_day else number
        return datetime.fromtimestamp(round(seconds, 3), UTC)
    moment = _ENDS_OF_TIME.get(text) or datetime.fromisoformat(text)
    return moment.astimezone(UTC) if moment.tzinfo else moment


def _comparable(value: Scalar, kind: Kind, cell: object = None) -> Any:
    """The value as it is compared with `cell`. A cell without a zone is a clock's time."""
    if isinstance(value, datetime) and isinstance(cell, datetime) and not cell.tzinfo:
        return value.replace(tzinfo=None)
    if isinstance(value, Decimal) and kind is Kind.FLOAT:
        return float(value)
    return lowered(value) if isinstance(value, str) else value


def _is_within(cell: Any, interval: Interval, kind: Kind) -> bool:
    if interval.low is not None:
        low = _comparable(interval.low, kind, cell)
        if cell < low or (cell == low and not interval.includes_low):
            return False
    if interval.high is None:
        return True
    high = _comparable(interval.high, kind, cell)
    return bool(cell < high or (cell == high and interval.includes_high))
