"""Finding the rows that meet the conditions of a query. The index leaves that to the engine."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cnsearch.engines.base import RowReader
from cnsearch.engines.catalogue import Column
from cnsearch.index.build.importance import Importance
from cnsearch.index.codecs.bitmaps import RowNumbers
from cnsearch.index.codecs.keys import KeysInMemory, RowKeys
from cnsearch.index.codecs.postings import Postings
from cnsearch.matching.table_matches import Occurrences
from cnsearch.query.conditions.evaluation import meets
from cnsearch.query.conditions.model import Choices
from cnsearch.query.model import Query
from cnsearch.schema.model import Key, Table
from cnsearch.sql.conditions import passing_rows

_NO_ROWS: RowNumbers = np.empty(0, np.intp)


class PassingRows:
    """Asks the engine once for each table and set of conditions, however often a search matches."""

    def __init__(self, reader: RowReader) -> None:
        self._reader = reader
        self._numbered: dict[object, list[RowNumbers]] = {}
        self._listed: dict[object, list[list[Key]]] = {}

    def by_number(self, table: Table, query: Query, keys: RowKeys) -> dict[int, RowNumbers]:
        """For each word that tests the table, the rows that pass and that `keys` knows."""
        tests = query.tests[table.name]
        if (asked := _question(table, query)) not in self._numbered:
            parts = [[_NO_ROWS] for _ in tests]
            for batch, passes in self._batches(table, query):
                numbers = np.array(keys.rows(batch), np.intp)
                for part, flags in zip(parts, passes, strict=True):
                    part.append(numbers[flags & (numbers >= 0)])
            self._numbered[asked] = [np.unique(np.concatenate(part)) for part in parts]
        return dict(zip(tests, self._numbered[asked], strict=True))

    def added_to(self, found: Occurrences, table: Table, query: Query) -> Occurrences:
        """For a scan, which knows the keys of the matched rows only. All are numbered afresh."""
        tests = query.tests[table.name]
        if (asked := _question(table, query)) not in self._listed:
            lists: list[list[Key]] = [[] for _ in tests]
            for batch, passes in self._batches(table, query):
                for keys, flags in zip(lists, passes, strict=True):
                    keys += [batch[at] for at in np.flatnonzero(flags).tolist()]
            self._listed[asked] = lists
        return _renumbered(found, table, dict(zip(tests, self._listed[asked], strict=True)))

    def _batches(self, table: Table, query: Query) -> Iterator[tuple[list[Key], list[np.ndarray]]]:
        """Keys of rows, and for each test which of those rows pass it."""
        tests, width = query.tests[table.name], len(table.identity)
        statement = passing_rows(self._reader.dialect, table, *_question(table, query)[1:])
        for rows in self._reader.stream(statement):
            flags = [np.array([row[width + at] == "1" for row in rows]) for at in range(len(tests))]
            yield [tuple(row[:width]) for row in rows], flags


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


def _renumbered(
    found: Occurrences, table: Table, passing: Mapping[int, Iterable[Key]]
) -> Occurrences:
    listed = [(form, stem, postings.listed) for form, stem, postings in found.found]
    old = np.unique(np.concatenate([_NO_ROWS, *(postings.rows for _, _, postings in listed)]))
    matched = found.keys.keys(old.tolist())
    every = sorted(set(matched).union(*passing.values()), key=table.order)
    keys = KeysInMemory(dict(enumerate(every)))
    new = np.array(keys.rows(matched), np.intp)

    def importance() -> Importance | None:
        if (known := found.importance()) is None or len(known) <= old.max(initial=0):
            return None
        moved = np.zeros(len(every), known.dtype)
        moved[new] = known[old]
        return moved

    def moved(postings: Postings) -> Postings:
        rows = new[old.searchsorted(postings.rows)]
        return Postings(rows, postings.positions, postings.columns, postings.lengths)

    return replace(
        found,
        found=[(form, stem, moved(postings)) for form, stem, postings in listed],
        keys=keys,
        importance=importance,
        passing={w: np.unique(np.array(keys.rows(list(k)), np.intp)) for w, k in passing.items()},
    )
