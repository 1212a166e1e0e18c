"""Lookups for numbered rows. What is wanted goes in one statement, unless tasks have read it."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import count, filterfalse

import numpy as np

from cnsearch.evaluate.auto.bulk.pairs import Pairs
from cnsearch.evaluate.auto.bulk.rows import Rows, TooMany
from cnsearch.evaluate.auto.links import Links
from cnsearch.evaluate.search import Search
from cnsearch.schema.model import Table
from cnsearch.sql.lookups import Found, Lookup, Values

MOST_READ = 300_000


class Reader:
    def __init__(self, search: Search, links: Links, rows: Rows) -> None:
        self._search = search
        self._links = links
        self._rows = rows
        self._wanted: dict[Lookup, dict[Values, None]] = defaultdict(dict)
        self._read, self._expected = 0, 0.0

    def want(self, lookup: Lookup, values: Iterable[Values], fan_out: float = 1) -> None:
        wanted = self._wanted[lookup]
        before = len(wanted)
        wanted.update({each: None for each in values if None not in each})
        self._expected += (len(wanted) - before) * fan_out

    def want_fields(self, table: Table, rows: Iterable[int]) -> None:
        keys = list(map(self._rows.keys.__getitem__, rows))
        for lookup, values in self._search.lookups.by_key(table, keys, table.fields).items():
            self.want(lookup, values)

    def send(self) -> dict[Lookup, tuple[dict[Values, int], Pairs]]:
        """For each lookup, a number for each value, and those numbers with the rows they found."""
        if self._read + self._expected > MOST_READ:
            raise TooMany
        wanted, self._wanted, self._expected = self._wanted, defaultdict(dict), 0
        known = {lookup: self._links.recall(lookup, values) for lookup, values in wanted.items()}
        new = {each: list(filterfalse(known[each].__contains__, wanted[each])) for each in wanted}
        fetched, every = self._fetch({lookup: some for lookup, some in new.items() if some}), {}
        for lookup, values in new.items():
            rows, positions, _ = fetched.get(lookup, Found([], [], False))
            for at, records in enumerate(known[lookup].values(), len(values)):
                rows += [(at, *record.fields) for record in records]
                positions += [at] * len(records)
            pairs = Pairs.ordered(
                np.array(positions, np.intp), self._rows.absorb(lookup.table, rows)
            )
            every[lookup] = dict(zip([*values, *known[lookup]], count())), pairs
        return every

    def _fetch(self, requests: dict[Lookup, list[Values]]) -> dict[Lookup, Found]:
        search, sizes = self._search, self._search.matches.sizes
        limits = {
            lookup: MOST_READ
            for lookup in requests
            if lookup.columns != lookup.table.key and sizes[lookup.table] > MOST_READ
        }
        every = search.lookups.fetch(search.session, requests, limits, sizes)
        if any(found.is_cut_off for found in every.values()):
            raise TooMany
        self._read += sum([len(found.rows) for found in every.values()])
        return every
