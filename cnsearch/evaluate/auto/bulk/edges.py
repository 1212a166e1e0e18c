"""Where the steps of the schema lead from numbered rows."""

from collections import defaultdict
from collections.abc import Generator
from itertools import compress, repeat
from typing import TypeVar

import numpy as np

from cnsearch.evaluate.auto.bulk.pairs import Pairs, spread
from cnsearch.evaluate.auto.bulk.reader import Reader
from cnsearch.evaluate.auto.bulk.rows import NONE, Rows
from cnsearch.evaluate.auto.bulk.sets import Numbers
from cnsearch.evaluate.auto.joins import Joins
from cnsearch.evaluate.auto.links import LONG_SCAN
from cnsearch.evaluate.search import Search
from cnsearch.matching.arrays import number_distinct
from cnsearch.schema.model import Step
from cnsearch.sql.lookups import Values, picker

T = TypeVar("T")

Waiting = Generator[None, None, T]
"""Work that yields whenever it wants `Edges.advance`."""

KNOWN_COST = 0.05
"""Of a pair that is known, as a share of reading a row from the engine."""

_UNASKED, _ASKED = -2, -1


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
        self._reader = Reader(search, joins.links, rows)
        self._links = joins.links
        self._rows = rows
        self._runs: dict[Step, _Runs] = defaultdict(_Runs)
        self._asked: dict[Step, list[Numbers]] = defaultdict(list)
        """Rows that may need no statement."""
        self._unread: dict[Step, list[int]] = defaultdict(list)
        self._unknown: dict[Step, dict[int, Values]] = defaultdict(dict)

    def fan_out(self, step: Step) -> float:
        return self._links[step].partners.fan_out

    def cost(self, step: Step, rows: Numbers) -> float:
        """About how many more rows are read if these take the step."""
        known = len(rows) * self.fan_out(step) * KNOWN_COST
        new = len(self._runs[step].unasked(rows))
        toll = self._links[step].toll if new and not self._unknown.get(step) else 0
        return known + new * self.row_cost(step) + toll

    def follow(self, step: Step, rows: Numbers) -> Waiting[tuple[Numbers, Numbers]]:
        """For each pair that the step joins, a position in `rows` and the row that it leads to."""
        runs = self._runs[step]
        if len(new := runs.unasked(rows)):
            runs.starts[new] = _ASKED
            self._asked[step].append(new)
        while ((starts := runs.starts.take(rows)) < 0).any():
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

    def _put_off(self) -> list[Step]:
        """The longest scans go last, since what the other steps find may need the same ones."""
        scans = {step: self._links[step].scan for step, by_row in self._unknown.items() if by_row}
        if (longest := max(scans.values(), default=0)) <= LONG_SCAN:
            return []
        later = [step for step, scan in scans.items() if 2 * scan >= longest]
        return later if len(later) < len(scans) or any(self._unread.values()) else []

    def _send(self) -> None:
        later = self._put_off()
        unread, self._unread = self._unread, defaultdict(list)
        unknown = {step: self._unknown.pop(step) for step in [*self._unknown] if step not in later}
        for step, rows in unread.items():
            self._reader.want_fields(step.source, rows)
        for step, by_row in unknown.items():
            self._reader.want(self._links[step].lookup, by_row.values(), self.fan_out(step))
        found = self._reader.send()
        for step, by_row in unknown.items():
            numbers, pairs = found[self._links[step].lookup]
            at = np.fromiter(map(numbers.get, by_row.values(), repeat(-1)), np.intp, len(by_row))
            self._runs[step].add(np.fromiter(by_row, np.intp), *pairs.runs(at), pairs.targets)
        for step, rows in unread.items():
            deleted = (None,) * (1 + len(step.source.fields))  # since it was indexed
            self._rows.read.update(dict.fromkeys(set(rows).difference(self._rows.read), deleted))
            self._asked[step].append(np.array(rows, np.intp))
