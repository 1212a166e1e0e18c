"""Where the terms of a query occur in one table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import number_distinct
from cnsearch.matching.postings import AnyPostings, Postings
from cnsearch.schema.model import Table
from cnsearch.text.query import Phrase, Term, Token

Found = Sequence[tuple[str, str, AnyPostings]]
"""Forms that occur in a table, each with its stem and some of its postings."""


@dataclass(slots=True)
class Hits:
    postings: Postings
    """One for each occurrence, at its first word."""
    exact: NDArray[np.bool_]
    """Whether the cell has the form that was typed, and not just its stem or a synonym."""
    widths: NDArray[np.int16]
    """The number of words that each occurrence covers."""

    @classmethod
    def join(cls, lists: "Sequence[Hits]") -> "Hits":
        if len(lists) == 1:
            return lists[0]
        return cls(
            Postings.join([each.postings for each in lists]),
            np.concatenate([each.exact for each in lists]),
            np.concatenate([each.widths for each in lists]),
        )

    @property
    def cells(self) -> NDArray[np.int64]:
        """A number for each occurrence's cell, which sorts by row."""
        return np.asarray(self.postings.rows << 16 | self.postings.columns)

    def where(self, chosen: NDArray[np.intp]) -> "Hits":
        return Hits(self.postings[chosen], self.exact.take(chosen), self.widths.take(chosen))

    def at_rows(self, rows: NDArray[np.intp]) -> "Hits":
        """The same occurrences, with their rows numbered in another way."""
        old = self.postings
        return Hits(
            Postings(rows, old.positions, old.columns, old.lengths), self.exact, self.widths
        )

    def followed_by(self, following: "Hits") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The pairs of an occurrence here and one of `following` that comes right after it."""
        mine, theirs = number_distinct([self.cells, following.cells])[1]
        ends = (mine << 32) + self.postings.positions + self.widths
        starts = (theirs << 32) + following.postings.positions
        spots = np.concatenate([ends, starts])
        order = np.argsort(spots, kind="stable")
        spots = spots[order]
        equal = np.flatnonzero(spots[1:] == spots[:-1])
        first, second = order[equal], order[equal + 1] - len(ends)
        is_pair = (first < len(ends)) & (second >= 0)
        return first[is_pair], second[is_pair]


def find_hits(term: Term, table: Table, found: Found) -> Hits | None:
    if not found:
        return None
    every = [(phrase, hits) for phrase in term.phrases if (hits := phrase_hits(phrase, found))]
    if not every:
        return None
    hits = Hits.join(
        [
            each if phrase is term.tokens else Hits(each.postings, each.exact & False, each.widths)
            for phrase, each in every
        ]
    )
    if term.scope is not None:
        counts = np.array([term.counts_in(table.name, column.name) for column in table.searched])
        hits = hits.where(np.flatnonzero(counts[hits.postings.columns]))
    return hits if len(hits.postings) else None


def phrase_hits(phrase: Phrase, found: Found) -> Hits | None:
    hits = _token_hits(phrase[0], found)
    for token in phrase[1:]:
        following = _token_hits(token, found)
        if hits is None or following is None:
            return None
        kept, partners = hits.followed_by(following)
        exact = hits.exact[kept] & following.exact[partners]
        hits = Hits(hits.postings[kept], exact, hits.widths[kept] + 1) if len(kept) else None
    return hits


def _token_hits(token: Token, found: Found) -> Hits | None:
    lists = [(form, each.listed) for form, stem, each in found if token.matches(form, stem)]
    if not lists:
        return None
    exact = np.array([form == token.form for form, _ in lists]).repeat([len(p) for _, p in lists])
    return Hits(Postings.join([p for _, p in lists]), exact, np.ones(len(exact), np.int16))
