"""The rows that one search has met, and the joins between them that it has asked for.

Requests from any number of callers are collected and sent as one statement. No row is read twice
through the same foreign key.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from operator import itemgetter

from cnsearch.engines.base import Rows
from cnsearch.engines.catalogue import Column, Kind
from cnsearch.errors import LimitReached
from cnsearch.evaluate.search import Search
from cnsearch.matching.table_matches import Places
from cnsearch.schema.model import Key, KeyOrder, Step, Table
from cnsearch.sql.lookups import Lookup, Values
from cnsearch.sql.scans import in_key_order

MAX_RECORDS = 3_000_000

_LOOKUPS_AT_ONCE = 400
_SLACK, _SPARE_ROWS = 4, 2000
"""A lookup is cut off once it returns this many times its estimate, and this many rows more."""
_SPECULATIVE_SPARE_ROWS = 200


class Record:
    """A row. A search has one record for it, so `is` compares rows."""

    __slots__ = ("_order", "fields", "key", "place", "score", "table", "words")

    def __init__(self, table: Table, key: Key, place: int, words: int, score: int) -> None:
        self.table = table
        self.key = key
        self.fields: Values = key
        """As much of `table.fields` as is known: at first just the identity."""
        self.place = place
        self.words = words
        self.score = score
        self._order: KeyOrder | None = None

    @property
    def order(self) -> KeyOrder:
        if self._order is None:
            self._order = self.table.order(self.key)
        return self._order


class Link:
    """One step, with what is known of where it leads."""

    def __init__(self, step: Step, lookup: Lookup, found: dict[Values, list[Record]]) -> None:
        self.step = step
        self.lookup = lookup
        self.found = found
        positions = [step.source.fields.index(column) for column in step.source_columns]
        self.width = max(positions) + 1
        """How many of a record's fields must be known to take the step."""
        self.values: Callable[[Values], Values] = (
            itemgetter(*positions) if positions[1:] else itemgetter(slice(positions[0], self.width))
        )
        self.finds_key = step.target_columns == step.target.key and all(
            map(_spelled_alike, step.source_columns, step.target_columns)
        )


class Records:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._known: dict[Table, dict[Key, Record]] = defaultdict(dict)
        self._count = 0
        self._found: dict[Lookup, dict[Values, list[Record]]] = {}
        self._fan_outs: dict[Lookup, float] = {}
        self._wanted: dict[Lookup, dict[Values, None]] = {}
        self._unread: dict[Table, dict[Key, Record]] = {}
        self._links: dict[Step, Link] = {}
        self.rounds = 0
        """How often `send` has been called."""

    def __len__(self) -> int:
        return self._count

    def link(self, step: Step) -> Link:
        if step not in self._links:
            lookup, statistics = self._search.lookups.along(step), self._search.matches.statistics
            average = statistics[step.target].rows / max(1, statistics[step.source].rows)
            self._fan_outs.setdefault(lookup, 1 if step.upward else max(1, average))
            self._links[step] = Link(step, lookup, self._found.setdefault(lookup, {}))
        return self._links[step]

    def matched(self, table: Table, places: Places) -> list[Record]:
        """The records of matched rows. The index has their keys, so this sends no statement."""
        if not len(places):
            return []
        keys = self._search.matches.tables[table].keys(places)
        self._intern(table, keys, places.tolist())
        return list(map(self._known[table].__getitem__, keys))

    def page(self, table: Table, offset: int, limit: int) -> list[Record]:
        """Rows of the table in key order, read at once."""
        session = self._search.session
        page = in_key_order(session.dialect, table, table.fields, offset=offset, limit=limit)
        return self._absorb(table, session.fetch(page), 0)

    def unread(self, link: Link, sources: Iterable[Record]) -> list[Record]:
        """The sources whose join columns have to be read before the step can be taken."""
        if link.width <= len(link.step.source.identity):
            return []
        return [record for record in sources if len(record.fields) < link.width]

    def unknown(self, link: Link, sources: Iterable[Record]) -> list[Values]:
        """The sources' values for which the engine has not yet said where the step leads."""
        found, targets = link.found, self._known[link.step.target]
        unknown = []
        for values in dict.fromkeys([link.values(record.fields) for record in sources]):
            if values in found:
                continue
            if None in values:
                found[values] = []
            elif link.finds_key and values in targets:
                found[values] = [targets[values]]
            else:
                unknown.append(values)
        return unknown

    def fan_out(self, link: Link) -> float:
        """About how many rows one value finds."""
        return self._fan_outs[link.lookup]

    def want_fields(self, records: Sequence[Record]) -> int:
        """Of rows of one table. Returns how many more rows that will read."""
        unread = self._unread.setdefault(records[0].table, {})
        before = len(unread)
        unread.update((record.key, record) for record in records)
        return len(unread) - before

    def want_partners(self, link: Link, values: Iterable[Values]) -> float:
        """Returns about how many more rows that will read.

        They may still be unknown after `send`, if there were far more than `fan_out` said.
        """
        wanted = self._wanted.setdefault(link.lookup, {})
        before = len(wanted)
        wanted.update(dict.fromkeys(values))
        return (len(wanted) - before) * self.fan_out(link)

    def send(self, *, speculative: bool = False) -> None:
        """Read all that is wanted. What may never be needed is cut off sooner."""
        wanted, unread = self._wanted, self._unread
        self._wanted, self._unread = {}, {}
        self.rounds += 1
        for table, records in unread.items():
            by_key = self._search.lookups.by_key(table, list(records), table.fields)
            for lookup, values in by_key.items():
                wanted.setdefault(lookup, {}).update(dict.fromkeys(values))
        pending = ((lookup, list(values)) for lookup, values in wanted.items())
        while batch := dict(islice(pending, _LOOKUPS_AT_ONCE)):
            self._look_up(batch, _SPECULATIVE_SPARE_ROWS if speculative else _SPARE_ROWS)
        for table, records in unread.items():
            for record in records.values():
                # A row that was deleted after it was indexed joins nothing.
                record.fields += (None,) * (len(table.fields) - len(record.fields))

    def _look_up(self, requests: dict[Lookup, list[Values]], spare: int) -> None:
        sizes, limits = self._search.matches.sizes, {}
        for lookup, values in requests.items():
            if lookup.columns != lookup.table.key:
                limit = int(_SLACK * len(values) * self._fan_outs[lookup]) + spare
                if limit < sizes[lookup.table]:
                    limits[lookup] = limit
        every = self._search.lookups.fetch(self._search.session, requests, limits, sizes)
        for lookup, (rows, positions, is_cut_off) in every.items():
            values = requests[lookup]
            if is_cut_off:
                self._fan_outs[lookup] = limits[lookup] / len(values)
                continue
            partners: list[list[Record]] = [[] for _ in values]
            if rows:
                for at, record in zip(positions, self._absorb(lookup.table, rows, 1), strict=True):
                    partners[at].append(record)
            if not lookup.table.key:
                partners = [list(dict.fromkeys(equal)) for equal in partners]
            self._found.setdefault(lookup, {}).update(zip(values, partners, strict=True))

    def _absorb(self, table: Table, rows: Rows, start: int) -> list[Record]:
        """The records of result rows that have the table's fields from position `start` on."""
        known = self._known[table]
        keys = list(map(itemgetter(slice(start, start + len(table.identity))), rows))
        if new := [key for key in dict.fromkeys(keys) if key not in known]:
            self._intern(table, new, self._search.matches.places(table, new))
        records = list(map(known.__getitem__, keys))
        if len(table.fields) > len(table.identity):
            end = start + len(table.fields)
            for record, row in zip(records, rows, strict=True):
                record.fields = row[start:end]
        return records

    def _intern(self, table: Table, keys: Sequence[Key], places: Sequence[int]) -> None:
        known, found = self._known[table], self._search.matches.tables.get(table)
        scores = self._search.scorer.rows(table)
        unmatched = scores.unmatched
        named = found.named if found else 0
        self._count -= len(known)
        for key, place in zip(keys, places, strict=True):
            if key in known:
                continue
            if found is None or place < 0:
                known[key] = Record(table, key, -1, named, unmatched)
            else:
                known[key] = Record(table, key, place, found.words.item(place), scores.at(place))
        self._count += len(known)
        if self._count > MAX_RECORDS:
            raise LimitReached(
                f"The search has read more than {MAX_RECORDS:,} rows. "
                "Lower the maximum size or use rarer words."
            )


def _spelled_alike(left: Column, right: Column) -> bool:
    """Whether the same text is sure to be the same value in both."""
    return left.type == right.type or left.kind is right.kind is Kind.INTEGER
