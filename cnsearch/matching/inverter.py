"""Turning a table's cells into postings, a bounded segment at a time."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import NESTED, Column, Kind
from cnsearch.matching.distinct import DistinctCounter
from cnsearch.matching.postings import POSTING, Postings
from cnsearch.text.cells import MAX_CELL_CHARACTERS, searchable
from cnsearch.text.words import MAX_WORD_LENGTH, split_words

_SEGMENT_POSTINGS = 4_000_000
_SEGMENT_CHUNKS = 400_000
_SEGMENT_CHARACTERS = 32_000_000

Numbers = NDArray[np.int64]


@dataclass
class ColumnStatistics:
    cells: int = 0
    """The cells that have a word."""
    words: int = 0
    distinct: int = 0
    """The different non-empty texts: exact up to 2,048, and within a few percent above."""


class _Chunks(dict[str, int]):
    """Numbers each distinct blank-free chunk of text, and splits it into words only once."""

    def __init__(self) -> None:
        self.forms: dict[str, int] = {}
        self.characters = 0
        self.first_word = array("q", [0])
        self.widths = array("q")
        self.word_forms = array("q")
        self.word_positions = array("q")

    def __missing__(self, chunk: str) -> int:
        words: Iterable[tuple[str, int]]
        if chunk.isascii() and chunk.isalnum():
            words = [(chunk.lower()[:MAX_WORD_LENGTH], 0)]
        else:
            words = (word[:2] for word in split_words(chunk))
        width = 0
        for form, position in words:
            self.word_forms.append(self.forms.setdefault(form, len(self.forms)))
            self.word_positions.append(position)
            width = max(width, position + 1)
        self.first_word.append(len(self.word_forms))
        self.widths.append(width)
        self.characters += len(chunk)
        self[chunk] = number = len(self)
        return number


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
            sum(map(len, self._postings)) > _SEGMENT_POSTINGS
            or len(self._chunks) > _SEGMENT_CHUNKS
            or self._chunks.characters > _SEGMENT_CHARACTERS
        )

    def add(self, cells_by_column: Sequence[Sequence[str | None]]) -> None:
        for number, cells in enumerate(cells_by_column):
            kind = self._columns[number].kind
            self.statistics[number].distinct = self._distinct[number].add(cells)
            longest = max(map(len, filter(None, cells)), default=0)
            if kind is Kind.TIMESTAMP or kind in NESTED or longest > MAX_CELL_CHARACTERS:
                cells = [cell and searchable(cell, kind) for cell in cells]
            self._add_column(number, [cell.split() if cell else () for cell in cells])
        self.rows += len(cells_by_column[0])

    def flush(self) -> Iterator[tuple[str, Postings]]:
        """The postings since the last flush, by form in sorted order."""
        forms, parts, numbers = self._chunks.forms, self._postings, self._form_numbers
        self._start_segment()
        if not forms:
            return
        form_numbers = np.concatenate(numbers)
        postings = np.concatenate(parts)[np.argsort(form_numbers, kind="stable")]
        bounds = _running_total(np.bincount(form_numbers)).tolist()
        for form in sorted(forms):
            yield form, postings[bounds[forms[form]] : bounds[forms[form] + 1]]

    def _start_segment(self) -> None:
        self._chunks = _Chunks()
        self._postings: list[Postings] = []
        self._form_numbers: list[NDArray[np.int32]] = []

    def _add_column(self, column: int, cells: Sequence[Sequence[str]]) -> None:
        table = self._chunks
        chunks = np.fromiter(map(table.__getitem__, chain.from_iterable(cells)), np.int64)
        chunks_per_cell = np.fromiter(map(len, cells), np.int64, len(cells))
        cell_of_chunk = np.repeat(np.arange(len(cells)), chunks_per_cell)

        # Positions count on through all the cells here, and are made relative to a cell below.
        chunk_start = _running_total(_view(table.widths)[chunks])
        cell_start = chunk_start[_running_total(chunks_per_cell)]
        lengths = np.diff(cell_start)

        first_word = _view(table.first_word)
        words_per_chunk = first_word[chunks + 1] - first_word[chunks]
        chunk = np.repeat(np.arange(len(chunks)), words_per_chunk)
        within_chunk = np.arange(len(chunk)) - _running_total(words_per_chunk)[chunk]
        word, cell = first_word[chunks[chunk]] + within_chunk, cell_of_chunk[chunk]

        postings = np.empty(len(word), POSTING)
        postings["row"] = self.rows + cell
        position = chunk_start[chunk] + _view(table.word_positions)[word]
        postings["position"] = position - cell_start[cell]
        postings["column"] = column
        postings["length"] = np.minimum(lengths, 0xFFFF)[cell]
        self._postings.append(postings)
        self._form_numbers.append(_view(table.word_forms)[word].astype(np.int32))
        self.statistics[column].cells += int(np.count_nonzero(lengths))
        self.statistics[column].words += int(cell_start[-1])


def _view(numbers: "array[int]") -> Numbers:
    return np.frombuffer(numbers, np.int64)


def _running_total(counts: Numbers) -> Numbers:
    """Where each run starts, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts)))
