"""Where the steps of the schema lead from numbered rows."""

from collections import defaultdict
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from cnsearch.algorithms.auto.bulk.codes import NULL
from cnsearch.algorithms.auto.bulk.pairs import Pairs, spread
from cnsearch.algorithms.auto.bulk.reader import Reader, Request
from cnsearch.algorithms.auto.bulk.rows import NONE, Rows, widened
from cnsearch.algorithms.auto.bulk.sets import Numbers
from cnsearch.algorithms.auto.joins import Joins
from cnsearch.algorithms.auto.links import LONG_SCAN
from cnsearch.algorithms.base import Search
from cnsearch.schema.model import Step

T = TypeVar("T")

Waiting = Generator[None, None, T]
"""Work that yields whenever it wants `Edges.advance`."""

KNOWN_COST = 0.05
"""Of a pair that is known, as a share of reading a row from the engine."""

_UNASKED, _ASKED = 0, -1


class _Runs:
    """Each row that has taken one step has a run of `targets`."""

    def __init__(self) -> None:
        self.starts, self.counts = NONE, NONE
        self.targets: Numbers = np.zeros(1, np.intp)  # so no run starts at 0

    def unasked(self, rows: Numbers) -> Numbers:
        """Each once."""
        if len(rows) and (highest := np.maximum.reduce(rows)) >= len(self.starts):
            self.starts, self.counts = (
                widened(each, 2 * highest + 1) for each in (self.starts, self.counts)
            )
        new = np.sort(rows.compress(self.starts.take(rows) == _UNASKED))
        if len(new) < 2:
            return new
        is_first = np.ones(len(new), np.bool_)
        np.not_equal(new[1:], new[:-1], out=is_first[1:])
        return new.compress(is_first)

    def add(
        self, rows: Numbers, starts: Numbers | int, counts: Numbers | int, targets: Numbers
    ) -> None:
        self.starts[rows], self.counts[rows] = starts + len(self.targets), counts
        self.targets = np.concatenate([self.targets, targets])


class Edges:
    def __init__(self, search: Search, joins: Joins, rows: Rows) -> None:
        self.row_cost = joins.row_cost
        self.reader = Reader(search, joins.links, rows)
        self._lookups = search.snapshot.lookups
        self._links = joins.links
        self._rows = rows
        self._runs: dict[Step, _Runs] = defaultdict(_Runs)
        self._asked: dict[Step, list[Numbers]] = defaultdict(list)
        """Rows that may need no statement."""
        self._unread: dict[Step, list[Numbers]] = defaultdict(list)
        self._unknown: dict[Step, list[Numbers]] = defaultdict(list)

    def fan_out(self, step: Step) -> float:
        return self._links[step].partners.fan_out

    def cost(self, step: Step, rows: Numbers) -> float:
        """About how many more rows are read if these take the step."""
        known = len(rows) * self.fan_out(step) * KNOWN_COST
        new = len(self._runs[step].unasked(rows))
        toll = self._links[step].toll if new and step not in self._unknown else 0
        return known + new * self.row_cost(step) + toll

    def follow(self, step: Step, rows: Numbers) -> Waiting[tuple[Numbers, Numbers]]:
        """For each pair that the step joins, a position in `rows` and the row that it leads to."""
        runs = self._runs[step]
        if len(new := runs.unasked(rows)):
            runs.starts[new] = _ASKED
            self._asked[step].append(new)
        while ((starts := runs.starts.take(rows)) == _ASKED).any():
            yield
        which, at = spread(starts, runs.counts.take(rows))
        return which, runs.targets.take(at)

    def leading_to(self, step: Step, ends: Numbers) -> Waiting[Pairs]:
        which, sources = yield from self.follow(step.reverse, ends)
        return Pairs.ordered(sources, ends.take(which))

    def advance(self) -> None:
        """Take the steps that need no statement. If there are none, send one."""
        if not self._resolve():
            self._send()
            self._resolve()

    def _resolve(self) -> bool:
        asked, self._asked, is_any = self._asked, defaultdict(list), False
        for step, parts in asked.items():
            rows, link, source = np.concatenate(parts), self._links[step], self._rows[step.source]
            if link.needs_fields and not (is_read := source.is_read.take(rows)).all():
                self._unread[step].append(rows.compress(~is_read))
                rows = rows.compress(is_read)
            if not (count := len(rows)):
                continue
            values = source.values(step.source_columns, rows)
            if (is_null := (values == NULL).any(axis=0)).any():
                self._runs[step].add(rows.compress(is_null), 0, 0, NONE)
                rows, values = rows.compress(~is_null), values.compress(~is_null, axis=1)
            if link.finds_key:
                targets = self._rows[step.target].with_keys(values)
                at = (targets >= 0).nonzero()[0]
                self._runs[step].add(rows.take(at), np.arange(len(at)), 1, targets.take(at))
                rows = rows.compress(targets < 0)
            if len(rows):
                self._unknown[step].append(rows)
            is_any |= len(rows) < count
        return is_any

    def _put_off(self) -> list[Step]:
        """The longest scans go last, since what the other steps find may need the same ones."""
        scans = {step: self._links[step].scan for step in self._unknown}
        if (longest := max(scans.values(), default=0)) <= LONG_SCAN:
            return []
        later = [step for step, scan in scans.items() if 2 * scan >= longest]
        return later if len(later) < len(scans) or self._unread else []

    def _send(self) -> None:
        later = self._put_off()
        now = [step for step in self._unknown if step not in later]
        unknown = {step: np.concatenate(self._unknown.pop(step)) for step in now}
        unread = {step: np.concatenate(self._unread.pop(step)) for step in [*self._unread]}
        requests = [
            Request(
                self._links[step].lookup,
                self._rows[step.source].values(step.source_columns, rows),
                self.fan_out(step),
            )
            for step, rows in unknown.items()
        ]
        for step, rows in unread.items():
            keys = self._rows[step.source].values(step.source.key, rows)
            requests.append(Request(self._lookups.of_fields(step.source), keys))
        for (step, rows), found in zip(unknown.items(), self.reader.read(requests), strict=False):
            self._runs[step].add(rows, *found)
        for step, rows in unread.items():
            # Any that was deleted since it was indexed keeps its NULLs, and joins nothing.
            self._rows[step.source].is_read[rows] = True
            self._asked[step].append(rows)
