"""A sliding window: a row counts for so many seconds after it was last written."""

import math
from collections import OrderedDict
from collections.abc import Container, Mapping
from numbers import Real
from time import monotonic

from cnsearch.errors import Error, unknown
from cnsearch.matching.table_matches import EXCLUDED
from cnsearch.schema.model import Schema, Table
from cnsearch.watch.mirror import Mirror
from cnsearch.watch.rows import Edits, Record

Lengths = float | Mapping[str, float] | None
"""Seconds for every table, or for the tables named."""


class Window:
    """It knows rows by table name and key, so that their ages outlast a change of schema."""

    def __init__(self, lengths: Lengths, schema: Schema) -> None:
        self._named = dict(lengths) if isinstance(lengths, Mapping) else {}
        self._others = None if isinstance(lengths, Mapping) else lengths
        for name in self._named:
            if name not in schema.tables:
                raise unknown("table", name, schema.tables, "the window")
        for seconds in [*self._named.values(), *([] if self._others is None else [self._others])]:
            check_seconds("window", seconds)
        self._ends: dict[str, OrderedDict[bytes, float]] = {}
        self._expired: dict[str, set[bytes]] = {}

    def admit(self, edits: Edits, *, is_reload: bool) -> None:
        """Start the clock of each row. After a reload, those that were known keep their age."""
        now = monotonic()
        for table, changed in edits.items():
            if (length := self._named.get(table.name, self._others)) is None:
                continue
            ends = self._ends.setdefault(table.name, OrderedDict())
            expired = self._expired.setdefault(table.name, set())
            if is_reload:
                expired.intersection_update(changed)
            for key, record in changed.items():
                if is_reload and record and key in expired:
                    record.words = EXCLUDED
                elif not (is_reload and key in ends):
                    expired.discard(key)
                    ends.pop(key, None)
                    if record:
                        ends[key] = now + length

    def expire(self, edits: Edits, mirror: Mirror, fed: Container[Table]) -> None:
        """Add the rows whose time is up. A poll would find them again, unless they were `fed`."""
        now = monotonic()
        for table, held in mirror.rows.items() if self._ends else ():
            ends = self._ends.get(table.name)
            while ends and next(iter(ends.values())) <= now:
                key, _ = ends.popitem(last=False)
                changed = edits.setdefault(table, {})
                if table in fed:
                    changed[key] = None
                elif old := changed.get(key) or held.get(key):
                    changed[key] = Record(table, key, old.cells, EXCLUDED, old.copies)
                    self._expired[table.name].add(key)


def check_seconds(what: str, seconds: object) -> None:
    if (
        not isinstance(seconds, Real)
        or isinstance(seconds, bool)
        or not 0 < float(seconds) < math.inf
    ):
        raise Error(f"The {what} must be a number of seconds above 0, not {seconds!r}.")
