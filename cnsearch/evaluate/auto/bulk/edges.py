"""Where the steps of the schema lead from numbered rows. What is wanted goes in one statement."""

from collections import defaultdict
from collections.abc import Generator
from itertools import compress, count, repeat
from typing import NamedTuple, TypeVar

import numpy as np

from cnsearch.evaluate.auto.bulk.rows import NONE, Rows, TooMany
from cnsearch.evaluate.auto.bulk.sets import Numbers
from cnsearch.evaluate.auto.joins import Joins
from cnsearch.evaluate.search import Search
from cnsearch.matching.arrays import number_distinct, runs_of
from cnsearch.schema.model import Step
from cnsearch.sql.lookups import Lookup, Values, picker

T = TypeVar("T")

Waiting = Generator[None, None, T]
"""Work that yields whenever it wants `Edges.advance`."""

KNOWN_COST = 0.05
"""Of a pair that is known, as a share of reading a row from the engine."""

MOST_READ = 300_000
_MOST_PAIRS = 500_000
_UNASKED, _ASKED = -2, -1


class Pairs(NamedTuple):
    """Rows that a step joins, in the order of the sources."""

    sources: Numbers
    targets: Numbers

    @property
    def distinct_sources(self) -> Numbers:
        return number_distinct([self.sources])[0]

    def of(self, rows: Numbers) -> tuple[Numbers, Numbers]:
        """Like `Edges.follow`."""
        starts = self.sources.searchsorted(rows)
        which, at = _spread(starts, self.sources.searchsorted(rows, "right") - starts)
        return which, self.targets.take(at)


class _Runs:
    """Each row that has taken one step has a run of `targets`."""

    def __init__(self) -> None:
        self.starts, self.counts, self.targets = NONE, NONE, NONE

    def unasked(self, rows: Numbers) -> Numbers:
        """Each once."""
        if len(rows) and (highest := rows.max()) >= len(self.starts):
            self.starts = np.append(self.starts, np.full(highest + 1, _UNASKED))
            self.counts = np.append(self.counts, np.zeros(highest + 1, np.intp))
        return number_distinct([rows.compress(self.starts.take(rows) == _UNASKED)])[0]

    def add(self, rows: Numbers, starts: Numbers, counts: Numbers | int, targets: Numbers) -> None:
        self.starts[rows], self.counts[rows] = starts + len(self.targets), counts
        self.targets = np.append(self.targets, targets)


class Edges:
    def __init__(self, search: Search, joins: Joins, rows: Rows) -> None:
        self.row_cost = joins.row_cost
        self._search = search
        self._links = joins.links
        self._rows = rows
        self._runs: dict[Step, _Runs] = defaultdict(_Runs)
        self._asked: dict[Step, list[Numbers]] = defaultdict(list)
        """Rows that may need no statement."""
        self._unread: dict[Step, list[int]] = defaultdict(list)
        self._unknown: dict[Step, dict[int, Values]] = defaultdict(dict)
        self._read = 0

    def fan_out(self, step: Step) -> float:
        return self._links[step].partners.fan_out

    def cost(self, step: Step, rows: Numbers) -> float:
        """About how many more rows are read if these take the step."""
        known = len(rows) * self.fan_out(step) * KNOWN_COST
        return known + len(self._runs[step].unasked(rows)) * self.row_cost(step)

    def follow(self, step: Step, rows: Numbers) -> Waiting[tuple[Numbers, Numbers]]:
        """For each pair that the step joins, a position in `rows` and the row that it leads to."""
        runs = self._runs[step]
        if len(new := runs.unasked(rows)):
            runs.starts[new] = _ASKED
            self._asked[step].append(new)
        while ((starts := runs.starts.take(rows)) < 0).any():
            yield
        which, at = _spread(starts, runs.counts.take(rows))
        return which, runs.targets.take(at)

    def leading_to(self, step: Step, ends: Numbers) -> Waiting[Pairs]:
        which, sources = yield from self.follow(step.reverse, ends)
        order = sources.argsort()
        return Pairs(sources.take(order), ends.take(which.take(order)))

    def advance(self) -> None:
        """Take the steps that need no statement. If there are none, send one."""
        if not self._resolve():
            self._send()
            self._resolve()

    def _resolve(self) -> bool:
        asked, self._asked, is_any = self._asked, defaultdict(list), False
        for step, parts in asked.items():
            rows, link = np.concatenate(parts), self._links[step]
            if link.needs_fields:
                is_read = np.fromiter(map(self._rows.read.__contains__, rows.tolist()), np.bool_)
                self._unread[step] += rows.compress(~is_read).tolist()
                rows = rows.compress(is_read)
                pick = picker([1 + step.source.fields.index(c) for c in step.source_columns])
                values = list(map(pick, map(self._rows.read.__getitem__, rows.tolist())))
            else:
                values = list(map(link.values, map(self._rows.keys.__getitem__, rows.tolist())))
            is_left = np.ones(len(rows), np.bool_)
            if link.finds_key:
                targets = self._rows.with_keys(step.target, values)
                if len(at := (~(is_left := targets < 0)).nonzero()[0]):
                    self._runs[step].add(rows.take(at), np.arange(len(at)), 1, targets.take(at))
                    is_any = True
            self._unknown[step].update(
                compress(zip(rows.tolist(), values, strict=True), is_left.tolist())
            )
        return is_any

    def _send(self) -> None:
        unread, self._unread = self._unread, defaultdict(list)
        unknown, self._unknown = self._unknown, defaultdict(dict)
        wanted: dict[Lookup, dict[Values, None]] = defaultdict(dict)
        expected: float = self._read
        for step, rows in unread.items():
            keys = list(map(self._rows.keys.__getitem__, rows))
            for lookup, values in self._search.lookups.by_key(
                step.source, keys, step.source.fields
            ).items():
                wanted[lookup].update(dict.fromkeys(values))
            expected += len(rows)
        for step, by_row in unknown.items():
            distinct = {each: None for each in by_row.values() if None not in each}
            wanted[self._links[step].lookup].update(distinct)
            expected += len(distinct) * self.fan_out(step)
        if expected > MOST_READ:
            raise TooMany
        requests = {lookup: list(values) for lookup, values in wanted.items() if values}
        found = self._fetch(requests)
        for step, by_row in unknown.items():
            lookup = self._links[step].lookup
            pairs = found.get(lookup, Pairs(NONE, NONE))
            positions = dict(zip(requests.get(lookup, ()), count()))
            at = np.fromiter(map(positions.get, by_row.values(), repeat(-1)), np.intp, len(by_row))
            starts = pairs.sources.searchsorted(at)
            counts = pairs.sources.searchsorted(at, "right") - starts
            self._runs[step].add(np.fromiter(by_row, np.intp), starts, counts, pairs.targets)
        for step, rows in unread.items():
            deleted = (None,) * (1 + len(step.source.fields))  # since it was indexed
            self._rows.read.update(dict.fromkeys(set(rows).difference(self._rows.read), deleted))
            self._asked[step].append(np.array(rows, np.intp))

    def _fetch(self, requests: dict[Lookup, list[Values]]) -> dict[Lookup, Pairs]:
        """For each lookup, the positions of its values with the rows that they found."""
        search, sizes, found = self._search, self._search.matches.sizes, {}
        limits = {
            lookup: MOST_READ
            for lookup in requests
            if lookup.columns != lookup.table.key and sizes[lookup.table] > MOST_READ
        }
        every = search.lookups.fetch(search.session, requests, limits, sizes)
        for lookup, (rows, positions, is_cut_off) in every.items():
            if is_cut_off:
                raise TooMany
            self._read += len(rows)
            sources = np.array(positions, np.intp)
            order = sources.argsort(kind="stable")
            found[lookup] = Pairs(
                sources.take(order), self._rows.absorb(lookup.table, rows).take(order)
            )
        return found


def _spread(starts: Numbers, counts: Numbers) -> tuple[Numbers, Numbers]:
    if counts.sum() > _MOST_PAIRS:
        raise TooMany
    return runs_of(starts, counts)
