"""Where the schema's steps lead from numbered rows: adjacency lists, filled on demand."""

from collections import defaultdict
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from cnsearch.algorithms.auto.bulk.codes import NULL
from cnsearch.algorithms.auto.bulk.fetcher import ArrayFetcher, ArrayLookup
from cnsearch.algorithms.auto.bulk.pairs import PairArrays, spread
from cnsearch.algorithms.auto.bulk.rows import NONE, NumberedRows, widened
from cnsearch.algorithms.auto.bulk.sets import Numbers
from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.access_paths import LONG_SCAN_ROWS, SCAN_SHARE
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.schema.model import Step

T = TypeVar("T")

Resumable = Generator[None, None, T]
"""A generator that yields whenever it must wait for `AdjacencyLists.advance`."""

KNOWN_COST = 0.05
"""The cost of handling a pair that is already known. Fetching a row costs 1."""

_UNASKED, _ASKED = 0, -1


class _Runs:
    """The adjacency lists of one step: each source row has a run of `targets`."""

    def __init__(self) -> None:
        self.starts, self.counts = NONE, NONE
        self.targets: Numbers = np.zeros(1, np.intp)  # so no run starts at 0

    def unasked(self, rows: Numbers) -> Numbers:
        """The distinct `rows` from which the step has not been asked for yet."""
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


class AdjacencyLists:
    def __init__(self, search: Search, joins: Joins, rows: NumberedRows) -> None:
        self.row_cost = joins.row_cost
        self.fetcher = ArrayFetcher(search, rows)
        self._lookups = search.snapshot.lookups
        self._access_paths = joins.access_paths
        self._rows = rows
        self._runs: dict[Step, _Runs] = defaultdict(_Runs)
        self._asked: dict[Step, list[Numbers]] = defaultdict(list)
        """By step, the source rows that `_resolve` has yet to look at."""
        self._unread: dict[Step, list[Numbers]] = defaultdict(list)
        """The source rows whose join columns must be fetched."""
        self._unknown: dict[Step, list[Numbers]] = defaultdict(list)
        """The source rows whose join values must be looked up."""

    def fan_out(self, step: Step) -> float:
        return self._access_paths[step].results.fan_out

    def cost(self, step: Step, rows: Numbers) -> float:
        """The estimated cost, in fetched rows, of taking the step from `rows`."""
        known = len(rows) * self.fan_out(step) * KNOWN_COST
        new = len(self._runs[step].unasked(rows))
        scan = self._access_paths.scan_cost(step) if new and step not in self._unknown else 0
        return known + new * self.row_cost(step) + SCAN_SHARE * scan

    def follow(self, step: Step, rows: Numbers) -> Resumable[tuple[Numbers, Numbers]]:
        """For each pair that the step joins, a position in `rows` and the row that it leads to."""
        runs = self._runs[step]
        if len(new := runs.unasked(rows)):
            runs.starts[new] = _ASKED
            self._asked[step].append(new)
        while ((starts := runs.starts.take(rows)) == _ASKED).any():
            yield
        which, at = spread(starts, runs.counts.take(rows))
        return which, runs.targets.take(at)

    def leading_to(self, step: Step, ends: Numbers) -> Resumable[PairArrays]:
        """The pairs of the step whose targets are among `ends`, found by its reverse."""
        which, sources = yield from self.follow(step.reverse, ends)
        return PairArrays.ordered(sources, ends.take(which))

    def advance(self) -> None:
        """Take the steps that need no statement. If there are none, send one."""
        if not self._resolve():
            self._send()
            self._resolve()

    def _resolve(self) -> bool:
        """Follow what the index and the known rows can. Returns whether any row was followed."""
        asked, self._asked, is_any = self._asked, defaultdict(list), False
        for step, parts in asked.items():
            rows = np.concatenate(parts)
            access, source = self._access_paths[step], self._rows[step.source]
            if access.needs_fields and not (is_read := source.is_read.take(rows)).all():
                self._unread[step].append(rows.compress(~is_read))
                rows = rows.compress(is_read)
            if not (count := len(rows)):
                continue
            values = source.values(step.source_columns, rows)
            if (is_null := (values == NULL).any(axis=0)).any():
                self._runs[step].add(rows.compress(is_null), 0, 0, NONE)
                rows, values = rows.compress(~is_null), values.compress(~is_null, axis=1)
            if access.finds_key:
                targets = self._rows[step.target].with_keys(values)
                at = (targets >= 0).nonzero()[0]
                self._runs[step].add(rows.take(at), np.arange(len(at)), 1, targets.take(at))
                rows = rows.compress(targets < 0)
            if len(rows):
                self._unknown[step].append(rows)
            is_any |= len(rows) < count
        return is_any

    def _put_off(self) -> list[Step]:
        """The steps with the longest scans wait, as the others' results may need the same scans."""
        scans = {step: self._access_paths.scan_cost(step) for step in self._unknown}
        if (longest := max(scans.values(), default=0)) <= LONG_SCAN_ROWS:
            return []
        later = [step for step, cost in scans.items() if 2 * cost >= longest]
        return later if len(later) < len(scans) or self._unread else []

    def _send(self) -> None:
        later = self._put_off()
        now = [step for step in self._unknown if step not in later]
        unknown = {step: np.concatenate(self._unknown.pop(step)) for step in now}
        unread = {step: np.concatenate(self._unread.pop(step)) for step in [*self._unread]}
        requests = [
            ArrayLookup(
                self._access_paths[step].lookup,
                self._rows[step.source].values(step.source_columns, rows),
                self.fan_out(step),
            )
            for step, rows in unknown.items()
        ]
        for step, rows in unread.items():
            keys = self._rows[step.source].values(step.source.key, rows)
            requests.append(ArrayLookup(self._lookups.of_fields(step.source), keys))
        for (step, rows), found in zip(unknown.items(), self.fetcher.read(requests), strict=False):
            self._runs[step].add(rows, *found)
        for step, rows in unread.items():
            # A row that was deleted since it was indexed keeps its NULLs, and joins nothing.
            self._rows[step.source].is_read[rows] = True
            self._asked[step].append(rows)
