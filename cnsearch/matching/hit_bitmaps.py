"""A frequent term's occurrences as bitmaps, so that given rows' hits are found without a pass."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.index.codecs.arrays import expand, groups
from cnsearch.index.codecs.bitmaps import (
    BITS,
    Bits,
    RowNumbers,
    RowProbe,
    bits_of,
    running_counts,
    select,
)
from cnsearch.index.codecs.postings import DensePostings, Postings
from cnsearch.matching.hits import FormPostings, Hits, find_hits
from cnsearch.query.model import Term
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Table

LengthLimits = NDArray[np.int32]
"""Cell lengths in words, of shape (2, searched columns). Index 1 is for the exact spelling."""


class CellBound(NamedTuple):
    """The shortest cell and the widest occurrence among a term's hits in one column."""

    column: int
    is_exact: bool
    """True: only hits with the exact spelling. False: all hits."""
    shortest: int
    """The fewest words in a cell."""
    widest: int
    """The most words that one occurrence covers."""


class HitBitmap(ABC):
    """Some hits of one term, with a bitmap whose ranks lead from a row to its hits."""

    bits: Bits
    """The rows that have a hit."""

    def within(self, probe: RowProbe) -> Hits | None:
        """The hits in the probed rows, each numbered by its row's index in the probe."""
        found, ranks = probe.ranks(self.bits, self._totals)
        return self._hits(found, ranks) if len(found) else None

    @abstractmethod
    def count_short(self, longest: LengthLimits) -> int:
        """An upper bound on the number of hits in cells that are within the limits."""

    @abstractmethod
    def short(self, longest: LengthLimits) -> RowNumbers:
        """The rows that have a hit in a cell that is within the limits."""

    @abstractmethod
    def cell_bounds(self) -> Iterator[CellBound]: ...

    @abstractmethod
    def _hits(self, rows: RowNumbers, ranks: RowNumbers) -> Hits: ...

    @cached_property
    def _totals(self) -> RowNumbers:
        return running_counts(self.bits)


class _Dense(HitBitmap):
    """One form in one column, from the bitmaps that the index has for runs of rows."""

    def __init__(self, runs: Sequence[DensePostings], is_exact: bool, chunks: int) -> None:
        self._runs = sorted(runs, key=lambda run: run.end)
        self._is_exact = is_exact
        self.bits = np.zeros(chunks, BITS)
        for run in runs:
            self.bits[run.first_chunk : run.first_chunk + len(run.bits)] |= run.bits
        self._positions = np.concatenate([run.positions for run in self._runs])
        self._lengths = np.concatenate([run.lengths for run in self._runs])
        self._counts: dict[int, int] = {}
        self._short: dict[int, RowNumbers] = {}
        """Both are cached by the length limit, which several tuple sets often share."""

    def count_short(self, longest: LengthLimits) -> int:
        if (limit := self._limit(longest)) not in self._counts:
            self._counts[limit] = int(np.count_nonzero(self._lengths <= limit))
        return self._counts[limit]

    def short(self, longest: LengthLimits) -> RowNumbers:
        if (limit := self._limit(longest)) not in self._short:
            ranks = (self._lengths <= limit).nonzero()[0]
            self._short[limit] = select(self.bits, self._totals, ranks)
        return self._short[limit]

    def _limit(self, longest: LengthLimits) -> int:
        return longest.item(int(self._is_exact), self._runs[0].column)

    def cell_bounds(self) -> Iterator[CellBound]:
        yield CellBound(self._runs[0].column, self._is_exact, int(self._lengths.min()), 1)

    def _hits(self, rows: RowNumbers, ranks: RowNumbers) -> Hits:
        columns = self._runs[0].column_for(len(rows))
        postings = Postings(rows, self._positions.take(ranks), columns, self._lengths.take(ranks))
        return Hits(postings, np.full(len(rows), self._is_exact), np.ones(len(rows), np.int16))


class _Sparse(HitBitmap):
    """Any hits, from lists of postings. The bitmap is built here."""

    def __init__(self, hits: Hits, chunks: int) -> None:
        self._every, rows = hits, hits.postings.rows
        self._order = rows.argsort(kind="stable") if (rows[1:] < rows[:-1]).any() else None
        if self._order is not None:
            rows = rows.take(self._order)
        is_first = np.ones(len(rows) + 1, np.bool_)
        np.not_equal(rows[1:], rows[:-1], out=is_first[1:-1])
        self._starts = is_first.nonzero()[0]
        self.bits = bits_of(rows.take(self._starts[:-1]), chunks)

    def count_short(self, longest: LengthLimits) -> int:
        return int(np.count_nonzero(self._every.postings.lengths <= int(longest.max())))

    def short(self, longest: LengthLimits) -> RowNumbers:
        postings = self._every.postings
        at = (postings.lengths <= int(longest.max())).nonzero()[0]
        limits = longest[self._every.exact.take(at).view(np.uint8), postings.columns.take(at)]
        is_short = postings.lengths.take(at) <= limits
        return postings.rows.take(at.compress(is_short))

    def cell_bounds(self) -> Iterator[CellBound]:
        hits, widest = self._every, int(self._every.widths.max())
        for column, at in groups(hits.postings.columns):
            lengths, exact = hits.postings.lengths.take(at), hits.exact.take(at)
            yield CellBound(column, False, int(lengths.min()), widest)
            if exact.any():
                yield CellBound(column, True, int(lengths.compress(exact).min()), widest)

    def _hits(self, rows: RowNumbers, ranks: RowNumbers) -> Hits:
        which, members = expand(self._starts, ranks)
        members = members if self._order is None else self._order.take(members)
        return self._every.where(members).at_rows(rows.take(which))


def hit_bitmaps(
    term: Term, table: Table, found: FormPostings, chunks: int, deadline: Deadline
) -> list[HitBitmap]:
    """Bitmaps of `chunks` chunks that together have the hits that `find_hits` gives."""
    if not term.tokens:
        return []
    deadline.check()
    dense: dict[tuple[str, int], list[DensePostings]] = {}
    token, others = term.tokens[0], []
    is_one_token = len(term.tokens) == 1 and not term.synonyms
    for form, stem, postings in found:
        if not (is_one_token and isinstance(postings, DensePostings)):
            others.append((form, stem, postings))
        elif token.matches(form, stem):
            dense.setdefault((form, postings.column), []).append(postings)
    bitmaps: list[HitBitmap] = [
        _Dense(runs, form == token.form, chunks)
        for (form, column), runs in dense.items()
        if term.accepts(term.tokens, table.name, table.searched[column])
    ]
    hits = find_hits(term, table, others, deadline)
    return [*bitmaps, _Sparse(hits, chunks)] if hits else bitmaps
