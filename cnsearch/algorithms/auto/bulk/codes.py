"""Integers that stand for texts, so that arrays can hold keys of any type.

A natural number stands for itself, which takes no work for each value. Any other text gets a
negative code. *Fields* are codes with a line for each column of a table, and a column for each row.
"""

from collections.abc import Sequence
from itertools import count

import numpy as np

from cnsearch.algorithms.auto.bulk.sets import Numbers
from cnsearch.index.codecs.keys import RowKeys
from cnsearch.index.codecs.naturals import TOO_LARGE, from_texts, packed
from cnsearch.schema.model import Key

NULL = -1

_MOST_DIGITS = len(str(TOO_LARGE))


class Codes(dict[str | None, int]):
    """The code of each text."""

    def __init__(self) -> None:
        super().__init__({None: NULL})
        self._texts: list[str | None] = [None]
        self._unpacked: dict[tuple[int, ...], int] = {}
        self._unused = count(-1, -1)

    def __missing__(self, text: str) -> int:
        is_digits = text.isdigit() and text.isascii() and len(text) <= _MOST_DIGITS
        if is_digits and (number := int(text)) < TOO_LARGE and str(number) == text:
            return number
        code = self[text] = ~len(self._texts)
        self._texts.append(text)
        return code

    def fields(self, rows: Sequence[Sequence[str | None]], width: int) -> Numbers:
        """The codes of rows that have `width` texts each."""
        columns = [self.of(texts) for texts in zip(*rows, strict=True)]
        return np.array(columns, np.intp).reshape(width, len(rows))

    def of(self, texts: Sequence[str | None]) -> Numbers:
        if (numbers := from_texts(texts)) is None:
            return np.fromiter(map(self.__getitem__, texts), np.intp, len(texts))
        return numbers

    def keys_of(self, fields: Numbers) -> list[Key]:
        """
        >>> codes = Codes()
        >>> codes.keys_of(codes.fields([("7", "07"), ("-1", None)], 2))
        [('7', '07'), ('-1', None)]
        """
        return list(zip(*map(self._texts_of, fields), strict=True))

    def joined(self, fields: Numbers) -> Numbers:
        """One number for each row, which only rows with the same fields share."""
        if len(fields) == 1:
            return np.asarray(fields[0])
        numbers = packed(fields)
        if len(at := (numbers < 0).nonzero()[0]):
            rows = zip(*fields.take(at, axis=1).tolist(), strict=True)
            numbers[at] = list(map(self._unpacked.setdefault, rows, self._unused))
        return numbers

    def stored(self, keys: RowKeys, rows: Numbers, width: int) -> Numbers:
        """The codes of the keys of rows that the index has numbered."""
        fields = keys.fields(rows)
        return self.fields(keys.keys(rows.tolist()), width) if fields is None else fields

    def find(self, keys: RowKeys, fields: Numbers) -> Numbers:
        """The index's number for each key, or -1."""
        rows = keys.rows_with(fields)
        return np.array(keys.rows(self.keys_of(fields)), np.intp) if rows is None else rows

    def _texts_of(self, codes: Numbers) -> list[str | None]:
        if codes.min(initial=0) >= 0:
            return list(map(str, codes.tolist()))
        return [str(code) if code >= 0 else self._texts[~code] for code in codes.tolist()]
