"""Where the steps of the schema lead from the rows of one search.

Requests from any number of callers are collected and sent as one statement. No row is read twice
through the same foreign key. A reference to a key that the index has needs no statement at all,
once the referring row's own fields have been read.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from cnsearch.algorithms.auto.records import Record, Records
from cnsearch.algorithms.base import Search
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.schema.model import Key, Step, Table
from cnsearch.sql.lookups import Lookup, Values, picker

LONG_SCAN = 1000
"""A scan that costs as much as fetching so many rows is worth a statement to save."""

_SHARED = 0.5
"""Others will want the same scan, so only this part of it counts against the first."""
_LOOKUPS_AT_ONCE = 400
_SLACK, _SPARE_ROWS = 4, 2000
"""A lookup is cut off at about this many times its estimate, and this many rows more."""
_SPECULATIVE_SPARE_ROWS = 200
_WORTH_A_LIMIT = 1500
"""A limit takes the engine time to plan, so it is set only where it could save this many rows."""


class Partners:
    """What is known of one lookup, which several steps may share."""

    def __init__(self, fan_out: float) -> None:
        self.fan_out = fan_out
        """About how many rows one value finds."""
        self.found: dict[Values, Sequence[Record]] = {}


class Link:
    """One step, with what is known of where it leads."""

    def __init__(
        self, step: Step, lookup: Lookup, partners: Partners, records: Records, scan: float
    ) -> None:
        self.step = step
        self.lookup = lookup
        self.partners = partners
        self.width, self.values, self.finds_key = _reading(step)
        """How many of a record's fields must be known to take the step, and which it takes."""
        self.needs_fields = self.width > len(step.source.identity)
        self.is_indexed = self.finds_key and records.is_indexed(step.target)
        self.scan = 0 if self.is_indexed else scan
        """What a statement that takes the step costs, in fetched rows, however few it finds."""
        self.toll = _SHARED * self.scan
        """What the first to take the step in a statement is charged for that."""


@lru_cache(maxsize=4096)
def _reading(step: Step) -> tuple[int, Callable[[Values], Values], bool]:
    positions = [step.source.fields.index(column) for column in step.source_columns]
    finds_key = _finds_key(step.target, step.target_columns, step.source_columns)
    return max(positions) + 1, picker(positions), finds_key


class Needs(NamedTuple):
    """What the engine has yet to say before some rows can take a step."""

    unread: list[Record]
    unknown: list[Values]
    """Worked out only once no row is unread."""


class Links(dict[Step, Link]):
    def __init__(self, search: Search, records: Records) -> None:
        self._search = search
        self._records = records
        self._partners: dict[Lookup, Partners] = {}
        self._wanted: dict[Lookup, dict[Values, None]] = {}
        self._unread: dict[Table, dict[Key, Record]] = {}
        self.rounds = 0
        """How often `send` has had something to ask."""
        self.longest_scan = 0.0
        """Of those that the next statement will have."""

    def __missing__(self, step: Step) -> Link:
        lookup, sizes = self._search.snapshot.lookups.along(step), self._search.matches.sizes
        if lookup not in self._partners:
            average = sizes[step.target] / max(1, sizes[step.source])
            self._partners[lookup] = Partners(1 if step.upward else max(1, average))
        scan = sizes[step.target] * lookup.scan_cost
        link = self[step] = Link(step, lookup, self._partners[lookup], self._records, scan)
        return link

    def toll(self, link: Link) -> float:
        return 0 if link.lookup in self._wanted else link.toll

    def needs(self, link: Link, sources: Iterable[Record]) -> Needs | None:
        """`sources` is read twice."""
        if link.needs_fields:
            width = link.width
            if unread := [record for record in sources if len(record.fields) < width]:
                return Needs(unread, [])
        found, values = link.partners.found, link.values
        unknown = {each: None for row in sources if (each := values(row.fields)) not in found}
        if not unknown:
            return None
        for each in [each for each in unknown if None in each]:
            found[each] = ()
            del unknown[each]
        if link.finds_key:
            keys = list(unknown)
            for key, target in zip(
                keys, self._records.with_keys(link.step.target, keys), strict=True
            ):
                if target:
                    found[key] = (target,)
                    del unknown[key]
        return Needs([], list(unknown)) if unknown else None

    def recall(self, lookup: Lookup, values: Iterable[Values]) -> dict[Values, Sequence[Record]]:
        """What the lookup finds for those of the values that need not be sent again."""
        if _finds_key(lookup.table, lookup.columns, lookup.origins):
            return self._records.read_in_full(lookup.table, values)
        found = self._partners[lookup].found if lookup in self._partners else {}
        return {each: found[each] for each in values if each in found}

    def want(self, link: Link, needs: Needs) -> float:
        """Returns about how many more rows that will read.

        Values may still be unknown after `send`, if they found far more than `fan_out` said.
        """
        if needs.unread:
            unread = self._unread.setdefault(link.step.source, {})
            before = len(unread)
            unread.update([(record.key, record) for record in needs.unread])
            return len(unread) - before
        self.longest_scan = max(self.longest_scan, link.scan)
        wanted = self._wanted.setdefault(link.lookup, {})
        before = len(wanted)
        wanted.update(dict.fromkeys(needs.unknown))
        return (len(wanted) - before) * link.partners.fan_out

    def want_nothing(self) -> None:
        self._wanted, self._unread, self.longest_scan = {}, {}, 0

    def send(self, *, speculative: bool = False) -> None:
        """Read all that is wanted. What may never be needed is cut off sooner."""
        wanted, unread = self._wanted, self._unread
        self.want_nothing()
        self.rounds += bool(wanted or unread)
        for table, records in unread.items():
            by_key = self._search.snapshot.lookups.by_key(table, list(records), table.fields)
            for lookup, values in by_key.items():
                wanted.setdefault(lookup, {}).update(dict.fromkeys(values))
                self._partners.setdefault(lookup, Partners(1))
        pending = ((lookup, list(values)) for lookup, values in wanted.items())
        while batch := dict(islice(pending, _LOOKUPS_AT_ONCE)):
            self._look_up(batch, _SPECULATIVE_SPARE_ROWS if speculative else _SPARE_ROWS)
        for table, records in unread.items():
            width = len(table.fields)
            for record in records.values():
                if len(record.fields) < width:  # deleted after it was indexed, so it joins nothing
                    record.fields += (None,) * (width - len(record.fields))

    def _look_up(self, requests: dict[Lookup, list[Values]], spare: int) -> None:
        sizes, limits = self._search.matches.sizes, {}
        for lookup, values in requests.items():
            if lookup.columns != lookup.table.key:
                rows = int(_SLACK * len(values) * self._partners[lookup].fan_out) + spare
                limit = 1 << (rows * 3 // 4).bit_length()  # few limits make for few statements
                if limit + _WORTH_A_LIMIT < sizes[lookup.table]:
                    limits[lookup] = limit
        every = self._search.snapshot.look_up(requests, limits, sizes)
        for lookup, (found_rows, positions, is_cut_off) in every.items():
            values, partners = requests[lookup], self._partners[lookup]
            if is_cut_off:
                partners.fan_out = limits[lookup] / len(values)
                continue
            if not found_rows:
                partners.found.update(dict.fromkeys(values, ()))
                continue
            found: list[list[Record]] = [[] for _ in values]
            records = self._records.absorb(lookup.table, found_rows, 1)
            for at, record in zip(positions, records, strict=True):
                found[at].append(record)
            if not lookup.table.key:
                found = [list(dict.fromkeys(equal)) for equal in found]
            partners.found.update(zip(values, found, strict=True))


def _finds_key(table: Table, columns: tuple[Column, ...], origins: tuple[Column, ...]) -> bool:
    return columns == table.key and all(map(_spelled_alike, origins, columns))


def _spelled_alike(left: Column, right: Column) -> bool:
    """Whether the same text is sure to be the same value in both."""
    return left.type == right.type or left.kind is right.kind is Kind.INTEGER
