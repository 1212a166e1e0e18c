"""Splitting many cells into numbered words, with no cell or chunk of text split twice."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count, islice, repeat
from operator import contains
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import Column
from cnsearch.index.codecs.arrays import expand, running_total
from cnsearch.runtime.tuning import TUNING
from cnsearch.text.cells import all_searchable
from cnsearch.text.parts import PART, extra_length, is_simple
from cnsearch.text.words import MAX_WORD_LENGTH, split_words

_KEPT_CELLS, _KEPT_CHARACTERS = 8192, 250_000
"""A column's cache of split cells is emptied at this size, as the column hardly repeats itself."""

_LONG_TEXT = 50_000
"""From this many characters on, Arrow splits ASCII text sooner than `str.split` does."""

_END = "\0"
"""Separates cells that are joined to be split in one call. It is no word."""

Numbers = NDArray[np.int64]


class TextWords(NamedTuple):
    """The words of several texts, end to end: the number of each word's form, and its position."""

    forms: Numbers
    positions: Numbers
    counts: Numbers
    """For each text, its number of entries in `forms` and `positions`."""
    lengths: Numbers
    """For each text, its length in words. Aliases at one position count once."""
    extra_lengths: NDArray[np.uint8]
    """For each entry, the `extra_length` of its form."""


_NO_WORDS = TextWords._make([*np.empty((4, 0), np.int64), np.empty(0, np.uint8)])


class Chunks(dict[str, int]):
    """Numbers each distinct blank-free chunk of text, and the forms of its words."""

    def __init__(self) -> None:
        self.forms: dict[str, int] = {}
        self.characters = 0
        self._first_word = array("q", [0])
        self._widths = array("q")
        self._word_forms = array("q")
        self._word_positions = array("q")
        self._word_extra_lengths = bytearray()

    def __missing__(self, chunk: str) -> int:
        words: Iterable[tuple[str, int]]
        if chunk.isascii() and is_simple(chunk):
            words = [(chunk.lower()[:MAX_WORD_LENGTH], 0)]
        else:
            words = (word[:2] for word in split_words(chunk))
        width = 0
        for form, position in words:
            self._word_forms.append(self.forms.setdefault(form, len(self.forms)))
            self._word_positions.append(position)
            self._word_extra_lengths.append(extra_length(form) if form[-1] == PART else 0)
            width = max(width, position + 1)
        self._first_word.append(len(self._word_forms))
        self._widths.append(width)
        self.characters += len(chunk)
        self[chunk] = number = len(self)
        return number

    def words(self, texts: Sequence[str]) -> TextWords:
        """The words of `texts`, which must not be empty."""
        if any(map(contains, texts, repeat(_END))):
            texts = [text.replace(_END, " ") for text in texts]
        chunks = self._of(f" {_END} ".join(texts) + f" {_END}")
        first_chunk = np.concatenate(([0], np.flatnonzero(chunks == self[_END]) + 1))

        # Positions count on through all the texts here, and are made relative to a text below.
        chunk_start = running_total(_view(self._widths)[chunks])
        text_start = chunk_start[first_chunk]
        chunk_start = chunk_start[:-1] - np.repeat(text_start[:-1], np.diff(first_chunk))

        chunk, word = expand(_view(self._first_word), chunks)
        positions = chunk_start[chunk] + _view(self._word_positions)[word]
        counts = np.diff(np.searchsorted(chunk, first_chunk))
        forms = _view(self._word_forms).take(word)
        extra_lengths = np.frombuffer(self._word_extra_lengths, np.uint8).take(word)
        return TextWords(forms, positions, counts, np.diff(text_start), extra_lengths)

    def _of(self, text: str) -> Numbers:
        if len(text) < TUNING.large(_LONG_TEXT) or not text.isascii():
            return self._numbers(text.split())
        import pyarrow as pa
        import pyarrow.compute as pc

        # Arrow splits it without an object for each piece. `pa.array` would import pandas.
        buffers = None, pa.py_buffer(np.array([0, len(text)])), pa.py_buffer(text.encode())
        whole = pa.Array.from_buffers(pa.large_string(), 1, buffers)
        pieces = pc.ascii_split_whitespace(whole).flatten().dictionary_encode()
        at = np.frombuffer(pieces.indices.buffers()[1], np.int32, len(pieces))
        return self._numbers(pieces.dictionary.to_pylist()).take(at)

    def _numbers(self, chunks: Sequence[str]) -> Numbers:
        return np.fromiter(map(self.__getitem__, chunks), np.int64, len(chunks))


class CellCache:
    """The different cells that one column has had lately, with their words."""

    def __init__(self, column: Column, chunks: Chunks) -> None:
        self._column = column
        self._chunks = chunks
        self._numbers = _numbering()
        self._characters = 0
        self.words = _NO_WORDS

    def add(self, cells: Sequence[str | None]) -> tuple[Numbers, list[str]]:
        """Each cell's index in `words`, valid until the next call, and the texts that are new."""
        if len(self._numbers) > TUNING.batch(_KEPT_CELLS) or self._characters > _KEPT_CHARACTERS:
            self._numbers, self._characters, self.words = _numbering(), 0, _NO_WORDS
        known = len(self._numbers)
        each = map(self._numbers.__getitem__, cells)
        numbers = np.fromiter(each, np.int64, len(cells))
        if new := [cell or "" for cell in islice(self._numbers, known, None)]:
            self._analyse(new)
        return numbers, new

    def _analyse(self, texts: Sequence[str]) -> None:
        self._characters += sum(map(len, texts))
        new = self._chunks.words(all_searchable(texts, self._column))
        both = zip(self.words, new, strict=True)
        self.words = TextWords._make(np.concatenate(cast("Any", pair)) for pair in both)


def _numbering() -> dict[str | None, int]:
    return defaultdict(count().__next__)


def _view(numbers: "array[int]") -> Numbers:
    return np.frombuffer(numbers, np.int64)
