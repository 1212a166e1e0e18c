"""Turning a table's cells into postings, a bounded segment at a time."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, repeat
from operator import contains

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import NESTED, Column, Kind
from cnsearch.matching.arrays import expand, running_total
from cnsearch.matching.distinct import DistinctCounter
from cnsearch.matching.postings import POSTING, PostingRecords, join_records
from cnsearch.text.cells import MAX_CELL_CHARACTERS, searchable
from cnsearch.text.words import CODE, MAX_WORD_LENGTH, split_words

_SEGMENT_POSTINGS = 4_000_000
_SEGMENT_CHUNKS = 400_000
_SEGMENT_CHARACTERS = 32_000_000

_END = "\0"
"""Marks the end of a cell, so that many are split at once. It is no word."""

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
        if chunk.isascii() and chunk.isalnum() and not _is_code(chunk):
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
        for column, cells in enumerate(cells_by_column):
            self._add_column(column, cells)
        self.rows += len(cells_by_column[0])

    def flush(self) -> Iterator[tuple[str, PostingRecords]]:
        """The postings since the last flush, by form in sorted order."""
        forms, parts, numbers = self._chunks.forms, self._postings, self._form_numbers
        self._start_segment()
        if not forms:
            return
        form_numbers = np.concatenate(numbers)
        # Sorting the numbers with their positions is several times quicker than a stable argsort.
        order = np.sort(form_numbers.astype(np.int64) << 32 | np.arange(len(form_numbers)))
        postings = join_records(parts, order & 0xFFFFFFFF)
        bounds = running_total(np.bincount(form_numbers)).tolist()
        for form in sorted(forms):
            yield form, postings[bounds[forms[form]] : bounds[forms[form] + 1]]

    def _start_segment(self) -> None:
        self._chunks = _Chunks()
        self._postings: list[PostingRecords] = []
        self._form_numbers: list[NDArray[np.int32]] = []

    def _add_column(self, column: int, cells: Sequence[str | None]) -> None:
        """Many columns have few different cells, and each is analysed once."""
        distinct: dict[str | None, int] = {}
        first = np.fromiter(map(distinct.setdefault, cells, count()), np.int64, len(cells))
        statistics, kind = self.statistics[column], self._columns[column].kind
        statistics.distinct = self._distinct[column].add(distinct)
        texts = [cell or "" for cell in distinct]
        if (
            kind is Kind.TIMESTAMP
            or kind in NESTED
            or max(map(len, texts), default=0) > MAX_CELL_CHARACTERS
        ):
            texts = [text and searchable(text, kind) for text in texts]
        forms, positions, first_word, lengths = self._analyse(texts)
        text = (np.cumsum(first == np.arange(len(cells))) - 1)[first]
        row, word = expand(first_word, text)
        lengths = lengths[text]

        postings = np.empty(len(word), POSTING)
        postings["row"] = self.rows + row
        postings["position"] = positions[word]
        postings["column"] = column
        postings["length"] = np.minimum(lengths, 0xFFFF)[row]
        self._postings.append(postings)
        self._form_numbers.append(forms[word].astype(np.int32))
        statistics.cells += int(np.count_nonzero(lengths))
        statistics.words += int(lengths.sum())

    def _analyse(self, texts: Sequence[str]) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        """The form and position of every word, where each text's words start, and its length."""
        table = self._chunks
        if any(map(contains, texts, repeat(_END))):
            texts = [text.replace(_END, " ") for text in texts]
        pieces = f" {_END} ".join([*texts, ""]).split()
        chunks = np.fromiter(map(table.__getitem__, pieces), np.int64, len(pieces))
        first_chunk = np.concatenate(([0], np.flatnonzero(chunks == table[_END]) + 1))

        # Positions count on through all the texts here, and are made relative to a text below.
        chunk_start = running_total(_view(table.widths)[chunks])
        text_start = chunk_start[first_chunk]
        chunk_start = chunk_start[:-1] - np.repeat(text_start[:-1], np.diff(first_chunk))

        chunk, word = expand(_view(table.first_word), chunks)
        positions = chunk_start[chunk] + _view(table.word_positions)[word]
        first_word = np.searchsorted(chunk, first_chunk)
        return _view(table.word_forms)[word], positions, first_word, np.diff(text_start)


def _is_code(chunk: str) -> bool:
    return not (chunk.isdigit() or chunk.isalpha()) and bool(
        CODE.fullmatch(chunk[:MAX_WORD_LENGTH])
    )


def _view(numbers: "array[int]") -> Numbers:
    return np.frombuffer(numbers, np.int64)
