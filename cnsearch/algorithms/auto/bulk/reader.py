"""Lookups for numbered rows. What is wanted goes in one statement, unless tasks have read it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.auto.bulk.rows import Rows, TooMany
from cnsearch.algorithms.auto.bulk.sets import Numbers
from cnsearch.algorithms.auto.links import Links
from cnsearch.algorithms.base import Search
from cnsearch.engines.base import Statement
from cnsearch.engines.catalogue import Kind
from cnsearch.sql.lookups import Lookup, Values


class Request(NamedTuple):
    lookup: Lookup
    values: Numbers
    """Fields with no NULL."""
    fan_out: float = 1


class Found(NamedTuple):
    """For each value of a request, a run of `rows`."""

    starts: Numbers
    counts: Numbers
    rows: Numbers

    def at(self, values: Numbers) -> "Found":
        return Found(self.starts.take(values), self.counts.take(values), self.rows)


class _Wanted:
    """The distinct values of one lookup, and the rows that they have found."""

    def __init__(self, rows: Rows, parts: Sequence[Numbers]) -> None:
        values = np.concatenate(parts, axis=1)
        self.joined, first, every = np.unique(rows.codes.joined(values), True, True)
        self.texts = rows.codes.keys_of(values.take(first, axis=1))
        self.unknown: Numbers = np.arange(len(first))
        self.positions = iter(np.split(every, np.cumsum([part.shape[1] for part in parts])))
        """Of the values of each part."""
        self.found: list[tuple[Numbers, Numbers]] = []
        """The position of a value, and the fields of a row."""


class Reader:
    def __init__(self, search: Search, links: Links, rows: Rows) -> None:
        self._search = search
        self._links = links
        self._rows = rows
        self.rows_read = 0
        self.most_read = 0

    def read(self, requests: Sequence[Request]) -> list[Found]:
        parts, fan_outs = defaultdict(list), {}
        for lookup, values, fan_outs[lookup] in requests:
            parts[lookup].append(values)
        wanted = {lookup: _Wanted(self._rows, some) for lookup, some in parts.items()}
        expected = sum([len(each.texts) * fan_outs[lookup] for lookup, each in wanted.items()])
        if self.rows_read + expected > self.most_read:
            raise TooMany
        for lookup, each in wanted.items():
            self._recall(lookup, each)
        if unknown := {lookup: each for lookup, each in wanted.items() if each.texts}:
            self._fetch(unknown)
        found = {lookup: self._numbered(lookup, each) for lookup, each in wanted.items()}
        self._rows.check_room()
        return [found[lookup].at(next(wanted[lookup].positions)) for lookup, _, _ in requests]

    def _recall(self, lookup: Lookup, wanted: _Wanted) -> None:
        if not (known := self._links.recall(lookup, wanted.texts)):
            return
        is_known = np.fromiter(map(known.__contains__, wanted.texts), np.bool_, len(wanted.texts))
        rows = [record.fields for records in known.values() for record in records]
        positions = is_known.nonzero()[0].repeat(list(map(len, known.values())))
        wanted.found.append((positions, self._rows.codes.fields(rows, len(lookup.selected))))
        wanted.unknown = (~is_known).nonzero()[0]
        wanted.texts = list(compress(wanted.texts, (~is_known).tolist()))

    def _fetch(self, wanted: dict[Lookup, _Wanted]) -> None:
        sizes = self._search.matches.sizes
        requests: dict[Lookup, list[Values]] = {each: wanted[each].texts for each in wanted}
        limits = {
            lookup: self.most_read
            for lookup in requests
            if lookup.columns != lookup.table.key and sizes[lookup.table] > self.most_read
        }
        self._search.snapshot.note_scans(requests, sizes)
        statement, filters = self._search.snapshot.lookups.statement(requests, limits, sizes)
        numbers, result = self._result(statement, list(requests))
        self.rows_read += len(numbers)
        first = len(requests)
        for position, (lookup, each) in enumerate(wanted.items()):
            end = first + len(each.texts)
            at = ((numbers == position) | (first <= numbers) & (numbers < end)).nonzero()[0]
            if len(at) == limits.get(lookup):
                raise TooMany
            fields = result[: len(lookup.selected)].take(at, axis=1)
            if lookup in filters:
                each.found.append(self._told(lookup, each, fields))
            else:
                each.found.append((each.unknown.take(numbers.take(at) - first), fields))
            first = end

    def _result(self, statement: Statement, lookups: Sequence[Lookup]) -> tuple[Numbers, Numbers]:
        """The number that leads each row, and its fields."""
        snapshot, codes = self._search.snapshot, self._rows.codes
        width = 1 + max([len(lookup.selected) for lookup in lookups])
        kinds = {column.kind for lookup in lookups for column in lookup.selected}
        if snapshot.dialect.has_string_agg and kinds == {Kind.INTEGER}:
            result = codes.of_words(snapshot.fetch_words(statement, width)).reshape(-1, width).T
        elif rows := snapshot.fetch(statement):
            numbers, *columns = zip(*rows, strict=True)
            result = np.array([numbers, *map(codes.of, columns)], np.intp)
        else:
            result = np.empty((width, 0), np.intp)
        return result[0].copy(), result[1:]

    def _told(self, lookup: Lookup, wanted: _Wanted, fields: Numbers) -> tuple[Numbers, Numbers]:
        """A filter does not say which value found a row, and may let others through."""
        values = fields[[lookup.selected.index(column) for column in lookup.columns]]
        own, asked = self._rows.codes.joined(values), wanted.joined.take(wanted.unknown)
        at = asked.searchsorted(own)
        fits = asked.take(at, mode="clip") == own
        return wanted.unknown.take(at.compress(fits)), fields.compress(fits, axis=1)

    def _numbered(self, lookup: Lookup, wanted: _Wanted) -> Found:
        positions, fields = (
            np.concatenate(each, axis=-1) for each in zip(*wanted.found, strict=True)
        )
        rows = self._rows[lookup.table].absorb(
            fields.take(positions.argsort(kind="stable"), axis=1)
        )
        counts = np.bincount(positions, minlength=len(wanted.joined))
        return Found(counts.cumsum() - counts, counts, rows)
