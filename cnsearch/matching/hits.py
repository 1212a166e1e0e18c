"""Where the terms of a query occur in one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.index.codecs.arrays import number_distinct
from cnsearch.index.codecs.postings import AnyPostings, Postings, Unsigned
from cnsearch.query.model import Phrase, Term, Token
from cnsearch.query.tokens import steps_through
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.model import Table

FormPostings = Sequence[tuple[str, str, AnyPostings]]
"""Forms that occur in a table, each with its stem and some of its postings."""

NO_DEADLINE = Deadline()
"""For work on a few rows that are at hand."""


class Spans(NamedTuple):
    """The positions and widths of some occurrences, for finding adjacent ones."""

    cells: NDArray[np.intp]
    """A number for each occurrence's cell, below 2**31."""
    positions: Unsigned
    widths: NDArray[np.int16]

    def followed_by(self, following: "Spans") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The pairs of an occurrence here and one of `following` that comes right after it."""
        ends = (self.cells << 32) + self.positions + self.widths
        points = np.concatenate([ends, (following.cells << 32) + following.positions])
        order = points.argsort(kind="stable")
        points = points.take(order)
        equal = (points[1:] == points[:-1]).nonzero()[0]
        first, second = order.take(equal), order.take(equal + 1) - len(ends)
        is_pair = (first < len(ends)) & (second >= 0)
        return first.compress(is_pair), second.compress(is_pair)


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
        both = self, following
        cells = number_distinct([hits.cells for hits in both])[1]
        mine, theirs = (
            Spans(own, hits.postings.positions, hits.widths)
            for own, hits in zip(cells, both, strict=True)
        )
        return mine.followed_by(theirs)


def in_short_cells(
    found: FormPostings, term: Term, most_words: int, deadline: Deadline
) -> FormPostings:
    """The postings of the term's tokens in cells of at most `most_words` words.

    A phrase of frequent words is far quicker to find in these cells than in all.
    """
    tokens, short = {token for phrase in term.phrases for token in phrase}, []
    for form, stem, postings in found:
        deadline.check()
        is_wanted = any(token.matches(form, stem) for token in tokens)
        if is_wanted and len(at := (postings.lengths <= most_words).nonzero()[0]):
            short.append((form, stem, postings.listed[at]))
    return short


def find_hits(
    term: Term, table: Table, found: FormPostings, deadline: Deadline = NO_DEADLINE
) -> Hits | None:
    if not found:
        return None
    every = []
    for phrase in term.phrases:
        hits = _phrase_hits(phrase, found, deadline)
        if hits and not term.accepts_anywhere(phrase):
            counts = np.array([term.accepts(phrase, table.name, c) for c in table.searched])
            if not counts.all():
                hits = hits.where(np.flatnonzero(counts[hits.postings.columns]))
        if hits and len(hits.postings):
            is_typed = term.is_typed(phrase)
            every.append(hits if is_typed else Hits(hits.postings, hits.exact & False, hits.widths))
    return Hits.join(every) if every else None


def _phrase_hits(phrase: Phrase, found: FormPostings, deadline: Deadline) -> Hits | None:
    deadline.check()
    if phrase[0].by == "pieces":
        return _hits_in_pieces(phrase[0], found, deadline)
    hits = _token_hits(phrase[0], found)
    for token in phrase[1:]:
        if hits is None or (following := _token_hits(token, found)) is None:
            return None
        deadline.check()
        kept, partners = hits.followed_by(following)
        exact = hits.exact[kept] & following.exact[partners]
        hits = Hits(hits.postings[kept], exact, hits.widths[kept] + 1) if len(kept) else None
    return hits


def _hits_in_pieces(token: Token, found: FormPostings, deadline: Deadline) -> Hits | None:
    """The runs of words that spell the token's form, grown from its start a piece at a time."""
    # Most postings of a short number are whole cells, which cannot be a piece of anything.
    usable = [each for each in found if token.matches(*each[:2]) and each[2].lengths.max() > 1]
    spelling: dict[int, list[Hits]] = {}  # by the number of characters spelled so far
    for start, form in steps_through(token.form, {form for form, _, _ in usable}):
        if start and start not in spelling:
            continue
        deadline.check()
        hits = _token_hits(Token(form, "", "form"), usable)
        assert hits
        if start:
            before = Hits.join(spelling[start])
            hits = before.where(before.followed_by(hits)[0])
            hits.widths += 1
        if len(hits.postings):
            spelling.setdefault(start + len(form), []).append(hits)
    return Hits.join(whole) if (whole := spelling.get(len(token.form))) else None


def _token_hits(token: Token, found: FormPostings) -> Hits | None:
    lists = [(form, each.listed) for form, stem, each in found if token.matches(form, stem)]
    if not lists:
        return None
    exact = np.array([form == token.form for form, _ in lists]).repeat([len(p) for _, p in lists])
    return Hits(Postings.join([p for _, p in lists]), exact, np.ones(len(exact), np.int16))
