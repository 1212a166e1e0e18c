"""Turning a table's cells into postings, a bounded segment at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import Column
from cnsearch.index.build.analysis import CellCache, Chunks
from cnsearch.index.build.distinct import DistinctCounter
from cnsearch.index.codecs.arrays import expand, running_total
from cnsearch.index.codecs.postings import LONGEST_CELL, POSTING, PostingRecords, join_records
from cnsearch.runtime.tuning import TUNING

_SEGMENT_POSTINGS = 4_000_000
_SEGMENT_CHUNKS = 400_000
_SEGMENT_CHARACTERS = 32_000_000


@dataclass
class ColumnStatistics:
    cells: int = 0
    """The cells that have a word."""
    words: int = 0
    distinct: int = 0
    """The different non-empty texts: exact up to 2,048, and within a few percent above."""


PostingLists = Iterator[tuple[str, PostingRecords]]


class Segment(NamedTuple):
    forms: Mapping[str, int]
    parts: Sequence[PostingRecords]
    form_numbers: Sequence[NDArray[np.int32]]

    def by_form(self) -> PostingLists:
        """Each form's postings, in form order. numpy sorts them now, and releases the GIL."""
        if not (forms := self.forms):
            return iter(())
        # Sorting the numbers with their positions is several times quicker than a stable argsort.
        order = np.concatenate(self.form_numbers, dtype=np.int64)
        bounds = running_total(np.bincount(order)).tolist()
        order <<= 32
        order |= np.arange(len(order), dtype=np.uint32)
        order.sort()
        order &= 0xFFFFFFFF
        postings = join_records(self.parts, order)
        return ((f, postings[bounds[forms[f]] : bounds[forms[f] + 1]]) for f in sorted(forms))


@dataclass(frozen=True)
class TableStatistics:
    rows: int
    columns: Sequence[ColumnStatistics]
    """One for each searched column."""


class Inverter:
    """Takes the rows of one table in order, and gives their postings word by word."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = columns
        self.rows = 0
        self.statistics = [ColumnStatistics() for _ in columns]
        self._distinct = [DistinctCounter() for _ in columns]
        self._start_segment()

    @property
    def is_full(self) -> bool:
        return (
            sum(map(len, self._postings)) > TUNING.batch(_SEGMENT_POSTINGS)
            or len(self._chunks) > _SEGMENT_CHUNKS
            or self._chunks.characters > _SEGMENT_CHARACTERS
        )

    def add(self, cells_by_column: Sequence[Sequence[str | None]]) -> None:
        for column, cells in enumerate(cells_by_column):
            self._add_column(column, cells)
        self.rows += len(cells_by_column[0])

    def take_segment(self) -> Segment:
        """Remove and return the postings that were added since the last call."""
        segment = Segment(self._chunks.forms, self._postings, self._form_numbers)
        self._start_segment()
        return segment

    def flush(self) -> PostingLists:
        return self.take_segment().by_form()

    def _start_segment(self) -> None:
        self._chunks = Chunks()
        self._cells = [CellCache(column, self._chunks) for column in self._columns]
        self._postings: list[PostingRecords] = []
        self._form_numbers: list[NDArray[np.int32]] = []

    def _add_column(self, column: int, cells: Sequence[str | None]) -> None:
        statistics = self.statistics[column]
        numbers, new = self._cells[column].add(cells)
        if new:
            statistics.distinct = self._distinct[column].add(new)
        forms, positions, counts, lengths, extra_lengths = self._cells[column].words
        row, word = expand(running_total(counts), numbers)
        lengths = lengths[numbers]

        postings = np.empty(len(word), POSTING)
        postings["row"] = self.rows + row
        postings["position"] = positions[word]
        postings["column"] = column
        postings["length"] = np.minimum(lengths, LONGEST_CELL)[row]
        if extra_lengths.any():
            extra = extra_lengths[word].astype(np.int64)
            of_parts = np.minimum(lengths[row] + extra, LONGEST_CELL)
            postings["length"] = np.where(extra > 1, LONGEST_CELL + extra, of_parts)
        self._postings.append(postings)
        self._form_numbers.append(forms[word].astype(np.int32))
        statistics.cells += int(np.count_nonzero(lengths))
        statistics.words += int(lengths.sum())
