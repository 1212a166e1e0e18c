"""A frequent term's occurrences, kept so that those of given rows are found without a pass."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.index.codecs.arrays import expand, groups
from cnsearch.index.codecs.bitmaps import BITS, Bits, Rows, Spots, bits_of, running_counts, select
from cnsearch.index.codecs.postings import DensePostings, Postings
from cnsearch.matching.hits import Found, Hits, find_hits
from cnsearch.query.model import Term
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Table

Longest = NDArray[np.int32]
"""A number of words for each searched column. The second line is for the form that was typed."""


class Extreme(NamedTuple):
    """Of some occurrences in one column."""

    column: int
    is_exact: bool
    """If not, those that are have an extreme of their own too."""
    shortest: int
    """The fewest words in their cells."""
    widest: int


class Sieve(ABC):
    bits: Bits
    """The rows."""

    def within(self, spots: Spots) -> Hits | None:
        """Each occurrence has its row's position among the spots in place of the row."""
        found, ranks = spots.ranks(self.bits, self._totals)
        return self._hits(found, ranks) if len(found) else None

    @abstractmethod
    def count_short(self, longest: Longest) -> int:
        """How many occurrences are in cells that are no longer, at most."""

    @abstractmethod
    def short(self, longest: Longest) -> Rows:
        """The rows of those."""

    @abstractmethod
    def extremes(self) -> Iterator[Extreme]: ...

    @abstractmethod
    def _hits(self, rows: Rows, ranks: Rows) -> Hits: ...

    @cached_property
    def _totals(self) -> Rows:
        return running_counts(self.bits)


class _Dense(Sieve):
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
        self._short: dict[int, Rows] = {}
        """By the limit, which several tuple sets often share."""

    def count_short(self, longest: Longest) -> int:
        if (limit := self._limit(longest)) not in self._counts:
            self._counts[limit] = int(np.count_nonzero(self._lengths <= limit))
        return self._counts[limit]

    def short(self, longest: Longest) -> Rows:
        if (limit := self._limit(longest)) not in self._short:
            ranks = (self._lengths <= limit).nonzero()[0]
            self._short[limit] = select(self.bits, self._totals, ranks)
        return self._short[limit]

    def _limit(self, longest: Longest) -> int:
        return longest.item(int(self._is_exact), self._runs[0].column)

    def extremes(self) -> Iterator[Extreme]:
        yield Extreme(self._runs[0].column, self._is_exact, int(self._lengths.min()), 1)

    def _hits(self, rows: Rows, ranks: Rows) -> Hits:
        columns = self._runs[0].column_for(len(rows))
        postings = Postings(rows, self._positions.take(ranks), columns, self._lengths.take(ranks))
        return Hits(postings, np.full(len(rows), self._is_exact), np.ones(len(rows), np.int16))


class _Sparse(Sieve):
    """Any occurrences."""

    def __init__(self, hits: Hits, chunks: int) -> None:
        self._every, rows = hits, hits.postings.rows
        self._order = rows.argsort(kind="stable") if (rows[1:] < rows[:-1]).any() else None
        if self._order is not None:
            rows = rows.take(self._order)
        is_first = np.ones(len(rows) + 1, np.bool_)
        np.not_equal(rows[1:], rows[:-1], out=is_first[1:-1])
        self._starts = is_first.nonzero()[0]
        self.bits = bits_of(rows.take(self._starts[:-1]), chunks)

    def count_short(self, longest: Longest) -> int:
        return int(np.count_nonzero(self._every.postings.lengths <= int(longest.max())))

    def short(self, longest: Longest) -> Rows:
        postings = self._every.postings
        at = (postings.lengths <= int(longest.max())).nonzero()[0]
        limits = longest[self._every.exact.take(at).view(np.uint8), postings.columns.take(at)]
        is_short = postings.lengths.take(at) <= limits
        return postings.rows.take(at.compress(is_short))

    def extremes(self) -> Iterator[Extreme]:
        hits, widest = self._every, int(self._every.widths.max())
        for column, at in groups(hits.postings.columns):
            lengths, exact = hits.postings.lengths.take(at), hits.exact.take(at)
            yield Extreme(column, False, int(lengths.min()), widest)
            if exact.any():
                yield Extreme(column, True, int(lengths.compress(exact).min()), widest)

    def _hits(self, rows: Rows, ranks: Rows) -> Hits:
        which, members = expand(self._starts, ranks)
        members = members if self._order is None else self._order.take(members)
        return self._every.where(members).at_rows(rows.take(which))


def sieves_of(
    term: Term, table: Table, found: Found, chunks: int, deadline: Deadline
) -> list[Sieve]:
    """Together they have what `find_hits` gives, with bitmaps of so many chunks."""
    deadline.check()
    dense: dict[tuple[str, int], list[DensePostings]] = {}
    token, others = term.tokens[0], []
    is_one_token = len(term.tokens) == 1 and not term.synonyms
    for form, stem, postings in found:
        if not (is_one_token and isinstance(postings, DensePostings)):
            others.append((form, stem, postings))
        elif token.matches(form, stem):
            dense.setdefault((form, postings.column), []).append(postings)
    sieves: list[Sieve] = [
        _Dense(runs, form == token.form, chunks)
        for (form, column), runs in dense.items()
        if term.counts_in(table.name, table.searched[column].name)
    ]
    hits = find_hits(term, table, others, deadline)
    return [*sieves, _Sparse(hits, chunks)] if hits else sieves
