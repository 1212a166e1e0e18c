"""Where the steps of the schema lead from the rows of one search.

Requests from any number of callers are collected and sent as one statement. No row is read twice
through the same foreign key. A reference to a key that the index has needs no statement at all,
once the referring row's own fields have been read.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from operator import attrgetter, itemgetter
from typing import NamedTuple

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.evaluate.auto.records import Record, Records
from cnsearch.evaluate.search import Search
from cnsearch.schema.model import Key, Step, Table
from cnsearch.sql.lookups import Lookup, Values

_LOOKUPS_AT_ONCE = 400
_SLACK, _SPARE_ROWS = 4, 2000
"""A lookup is cut off once it returns this many times its estimate, and this many rows more."""
_SPECULATIVE_SPARE_ROWS = 200
_WORTH_A_LIMIT = 1500
"""A limit takes the engine time to plan, so it is set only where it could save this many rows."""

_fields: Callable[[Record], Values] = attrgetter("fields")


class Partners:
    """What is known of one lookup, which several steps may share."""

    def __init__(self, fan_out: float) -> None:
        self.fan_out = fan_out
        """About how many rows one value finds."""
        self.found: dict[Values, Sequence[Record]] = {}


class Link:
    """One step, with what is known of where it leads."""

    def __init__(self, step: Step, lookup: Lookup, partners: Partners, records: Records) -> None:
        self.step = step
        self.lookup = lookup
        self.partners = partners
        positions = [step.source.fields.index(column) for column in step.source_columns]
        self.width = max(positions) + 1
        """How many of a record's fields must be known to take the step."""
        self.needs_fields = self.width > len(step.source.identity)
        self.values: Callable[[Values], Values] = (
            itemgetter(*positions) if positions[1:] else itemgetter(slice(positions[0], self.width))
        )
        self.finds_key = step.target_columns == step.target.key and all(
            map(_spelled_alike, step.source_columns, step.target_columns)
        )
        self.is_indexed = self.finds_key and records.is_indexed(step.target)

    def values_of(self, sources: Iterable[Record]) -> list[Values]:
        return list(map(self.values, map(_fields, sources)))


class Needs(NamedTuple):
    """What the engine has yet to say before some rows can take a step."""

    unread: list[Record]
    unknown: list[Values]
    """Worked out only once no row is unread."""


class Links:
    def __init__(self, search: Search, records: Records) -> None:
        self._search = search
        self._records = records
        self._links: dict[Step, Link] = {}
        self._partners: dict[Lookup, Partners] = {}
        self._wanted: dict[Lookup, dict[Values, None]] = {}
        self._unread: dict[Table, dict[Key, Record]] = {}
        self.rounds = 0
        """How often `send` has had something to ask."""

    def __getitem__(self, step: Step) -> Link:
        if (link := self._links.get(step)) is None:
            lookup, sizes = self._search.lookups.along(step), self._search.matches.sizes
            if lookup not in self._partners:
                average = sizes[step.target] / max(1, sizes[step.source])
                self._partners[lookup] = Partners(1 if step.upward else max(1, average))
            link = self._links[step] = Link(step, lookup, self._partners[lookup], self._records)
        return link

    def needs(self, link: Link, sources: Iterable[Record]) -> Needs | None:
        """`sources` is read twice."""
        if link.needs_fields:
            width = link.width
            if unread := [record for record in sources if len(record.fields) < width]:
                return Needs(unread, [])
        found = link.partners.found
        unknown = [each for each in dict.fromkeys(link.values_of(sources)) if each not in found]
        if nulls := [values for values in unknown if None in values]:
            found.update(dict.fromkeys(nulls, ()))
            unknown = [values for values in unknown if values not in found]
        if unknown and link.finds_key:
            targets = zip(unknown, self._records.with_keys(link.step.target, unknown), strict=True)
            found.update([(values, (target,)) for values, target in targets if target])
            unknown = [values for values in unknown if values not in found]
        return Needs([], unknown) if unknown else None

    def want(self, link: Link, needs: Needs) -> float:
        """Returns about how many more rows that will read.

        Values may still be unknown after `send`, if they found far more than `fan_out` said.
        """
        if needs.unread:
            unread = self._unread.setdefault(link.step.source, {})
            before = len(unread)
            unread.update([(record.key, record) for record in needs.unread])
            return len(unread) - before
        wanted = self._wanted.setdefault(link.lookup, {})
        before = len(wanted)
        wanted.update(dict.fromkeys(needs.unknown))
        return (len(wanted) - before) * link.partners.fan_out

    def send(self, *, speculative: bool = False) -> None:
        """Read all that is wanted. What may never be needed is cut off sooner."""
        wanted, unread = self._wanted, self._unread
        self._wanted, self._unread = {}, {}
        self.rounds += bool(wanted or unread)
        for table, records in unread.items():
            by_key = self._search.lookups.by_key(table, list(records), table.fields)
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
                limit = int(_SLACK * len(values) * self._partners[lookup].fan_out) + spare
                if limit + _WORTH_A_LIMIT < sizes[lookup.table]:
                    limits[lookup] = limit
        every = self._search.lookups.fetch(self._search.session, requests, limits, sizes)
        for lookup, (rows, positions, is_cut_off) in every.items():
            values, partners = requests[lookup], self._partners[lookup]
            if is_cut_off:
                partners.fan_out = limits[lookup] / len(values)
                continue
            found: list[list[Record]] = [[] for _ in values]
            if rows:
                records = self._records.absorb(lookup.table, rows, 1)
                for at, record in zip(positions, records, strict=True):
                    found[at].append(record)
            if not lookup.table.key:
                found = [list(dict.fromkeys(equal)) for equal in found]
            partners.found.update(zip(values, found, strict=True))


def _spelled_alike(left: Column, right: Column) -> bool:
    """Whether the same text is sure to be the same value in both."""
    return left.type == right.type or left.kind is right.kind is Kind.INTEGER
