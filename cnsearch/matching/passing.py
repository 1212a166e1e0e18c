"""Finding the rows that meet the conditions of a query. The index leaves that to the engine."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cnsearch.engines.base import RowReader
from cnsearch.engines.catalogue import Column
from cnsearch.index.build.importance import Importance
from cnsearch.index.codecs.arrays import number_distinct
from cnsearch.index.codecs.bitmaps import RowNumbers
from cnsearch.index.codecs.keys import RowKeys
from cnsearch.index.codecs.postings import Postings
from cnsearch.matching.table_matches import Occurrences
from cnsearch.query.conditions.evaluation import meets
from cnsearch.query.conditions.model import Choices
from cnsearch.query.model import Query
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Key, Table
from cnsearch.sql.conditions import passing_rows

_NO_ROWS: RowNumbers = np.empty(0, np.intp)


class _Listed(NamedTuple):
    """The rows that pass any test, in key order."""

    keys: list[Key]
    positions: dict[Key, int]
    passing: list[RowNumbers]
    """For each test, the positions of the rows that pass it."""


class PassingRows:
    """Asks the engine once for each table and set of conditions, however often a search matches."""

    def __init__(self, reader: RowReader) -> None:
        self._reader = reader
        self._numbered: dict[object, list[RowNumbers]] = {}
        self._listed: dict[object, _Listed] = {}

    def by_number(self, table: Table, query: Query, keys: RowKeys) -> dict[int, RowNumbers]:
        """For each word that tests the table, the rows that pass and that `keys` knows."""
        if (asked := _question(table, query)) not in self._numbered:
            self._numbered[asked] = self._read(*asked, keys.rows, in_order=False)
        return dict(zip(query.tests[table.name], self._numbered[asked], strict=True))

    def added_to(self, found: Occurrences, table: Table, query: Query) -> Occurrences:
        """For a scan, which knows the keys of the matched rows only. All are numbered afresh."""
        if (asked := _question(table, query)) not in self._listed:
            positions: dict[Key, int] = {}

            def number(keys: Sequence[Key]) -> list[int]:
                return [positions.setdefault(key, len(positions)) for key in keys]

            passing = self._read(*asked, number, in_order=True)
            self._listed[asked] = _Listed(list(positions), positions, passing)
        words = list(query.tests[table.name])
        return _renumbered(found, table, self._listed[asked], words, self._reader.deadline)

    def _read(
        self,
        table: Table,
        tests: Choices,
        needed: Choices,
        number: Callable[[Sequence[Key]], list[int]],
        *,
        in_order: bool,
    ) -> list[RowNumbers]:
        """For each test, the numbers of the rows that pass it."""
        width, parts = len(table.identity), [[_NO_ROWS] for _ in tests]
        statement = passing_rows(self._reader.dialect, table, tests, needed, in_order=in_order)
        for rows in self._reader.stream(statement):
            numbers = np.array(number([tuple(row[:width]) for row in rows]), np.intp)
            for at, part in enumerate(parts, width):
                part.append(numbers[np.array([row[at] == "1" for row in rows]) & (numbers >= 0)])
        return [number_distinct([np.concatenate(part)])[0] for part in parts]


def passing_among(
    query: Query, table: Table, rows: Sequence[Mapping[Column, str | None]]
) -> dict[int, RowNumbers]:
    """As `PassingRows.by_number`, for rows that are at hand and numbered in the order given."""
    return {
        word: np.flatnonzero([any(meets(each, row) for each in conditions) for row in rows])
        for word, conditions in query.tests.get(table.name, {}).items()
    }


def _question(table: Table, query: Query) -> tuple[Table, Choices, Choices]:
    tests = query.tests[table.name]
    needed = (
        tuple(each for word, conditions in tests.items() if mask >> word & 1 for each in conditions)
        for mask in query.required.get(table.name, ())
    )
    return table, tuple(tests.values()), tuple(needed)


class _MergedKeys(RowKeys):
    """The rows of a `_Listed` and some others, numbered together in key order."""

    def __init__(
        self, table: Table, listed: _Listed, others: Sequence[Key], deadline: Deadline
    ) -> None:
        """`others` are in key order."""
        self._listed = listed
        self._gaps: list[int] = []
        """For each of `others`, the number of listed rows before it."""
        self._others: dict[int, Key] = {}
        self._other_rows: dict[Key, int] = {}
        for key in paced(others, deadline):
            gap = bisect_left(listed.keys, table.order(key), key=table.order)
            row = self._other_rows[key] = gap + len(self._gaps)
            self._others[row] = key
            self._gaps.append(gap)
        self._rows_of_others = list(self._others)
        self.count = len(listed.keys) + len(others)

    def of_positions(self, positions: RowNumbers) -> RowNumbers:
        return positions + np.searchsorted(self._gaps, positions, "right")

    def keys(self, rows: Sequence[int]) -> list[Key]:
        listed, taken = self._listed.keys, self._rows_of_others
        return [self._others.get(row) or listed[row - bisect_left(taken, row)] for row in rows]

    def rows(self, keys: Sequence[Key]) -> list[int]:
        return [
            self._other_rows.get(key, -1) if at is None else at + bisect_right(self._gaps, at)
            for key, at in zip(keys, map(self._listed.positions.get, keys), strict=True)
        ]


def _renumbered(
    found: Occurrences, table: Table, listed: _Listed, words: Sequence[int], deadline: Deadline
) -> Occurrences:
    lists = [(form, stem, postings.listed) for form, stem, postings in found.found]
    old = number_distinct([_NO_ROWS, *(postings.rows for _, _, postings in lists)])[0]
    matched = found.keys.keys(old.tolist())
    others = [key for key in matched if key not in listed.positions]
    keys = _MergedKeys(table, listed, others, deadline)
    new = np.array(keys.rows(matched), np.intp)

    def importance() -> Importance | None:
        if (known := found.importance()) is None or len(known) <= old.max(initial=0):
            return None
        values = np.zeros(keys.count, known.dtype)
        values[new] = known[old]
        return values

    def moved(postings: Postings) -> Postings:
        rows = new[old.searchsorted(postings.rows)]
        return Postings(rows, postings.positions, postings.columns, postings.lengths)

    passing = dict(zip(words, map(keys.of_positions, listed.passing), strict=True))
    postings = [(form, stem, moved(each)) for form, stem, each in lists]
    return Occurrences(postings, keys, importance, passing)
