"""Splitting many cells into numbered words, with no cell or chunk of text split twice."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count, islice, repeat
from operator import contains
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import NESTED, Kind
from cnsearch.index.codecs.arrays import expand, running_total
from cnsearch.runtime.tuning import TUNING
from cnsearch.text.cells import MAX_CELL_CHARACTERS, searchable
from cnsearch.text.words import CODE, MAX_WORD_LENGTH, split_words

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


_NO_WORDS = TextWords(*np.empty((4, 0), np.int64))


class Chunks(dict[str, int]):
    """Numbers each distinct blank-free chunk of text, and the forms of its words."""

    def __init__(self) -> None:
        self.forms: dict[str, int] = {}
        self.characters = 0
        self._first_word = array("q", [0])
        self._widths = array("q")
        self._word_forms = array("q")
        self._word_positions = array("q")

    def __missing__(self, chunk: str) -> int:
        words: Iterable[tuple[str, int]]
        if chunk.isascii() and chunk.isalnum() and not _is_code(chunk):
            words = [(chunk.lower()[:MAX_WORD_LENGTH], 0)]
        else:
            words = (word[:2] for word in split_words(chunk))
        width = 0
        for form, position in words:
            self._word_forms.append(self.forms.setdefault(form, len(self.forms)))
            self._word_positions.append(position)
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
        return TextWords(_view(self._word_forms)[word], positions, counts, np.diff(text_start))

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

    def __init__(self, kind: Kind, chunks: Chunks) -> None:
        self._kind = kind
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
        self._characters += (characters := sum(map(len, texts)))
        if self._kind is Kind.TIMESTAMP or self._kind in NESTED or characters > MAX_CELL_CHARACTERS:
            texts = [text and searchable(text, self._kind) for text in texts]
        both = zip(self.words, self._chunks.words(texts), strict=True)
        self.words = TextWords(*map(np.concatenate, both))


def _numbering() -> dict[str | None, int]:
    return defaultdict(count().__next__)


def _is_code(chunk: str) -> bool:
    return not (chunk.isdigit() or chunk.isalpha()) and bool(
        CODE.fullmatch(chunk[:MAX_WORD_LENGTH])
    )


def _view(numbers: "array[int]") -> Numbers:
    return np.frombuffer(numbers, np.int64)
