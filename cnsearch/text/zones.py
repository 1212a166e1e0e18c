"""Time zones, by the names that engines give them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

_OFFSET = re.compile(r"(?P<name><[^>]*>|[A-Za-z]*)(?P<sign>[+-]?)(\d\d?)(?::?(\d\d))?")


@cache
def zone_named(name: str) -> tzinfo:
    """UTC if the name is unknown. An offset after a name counts westward, as in POSIX.

    >>> [str(zone_named(name)) for name in ("Asia/Tokyo", "+05:30", "<+03>-03", "Nowhere")]
    ['Asia/Tokyo', 'UTC+05:30', 'UTC+03:00', 'UTC']
    """
    try:
        if not (found := _OFFSET.fullmatch(name)):
            return ZoneInfo(name)
        offset = timedelta(hours=int(found[3]), minutes=int(found[4] or 0))
        return timezone(-offset if (found["sign"] == "-") != bool(found["name"]) else offset)
    except (ValueError, KeyError, OSError):
        return UTC
