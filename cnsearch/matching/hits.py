"""Where the terms of a query occur in one table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.postings import Postings
from cnsearch.text.query import Term, Token

Found = Sequence[tuple[str, str, Postings]]
"""Forms that occur in a table, each with its stem and some of its postings."""


@dataclass(frozen=True)
class Hits:
    postings: Postings
    """One for each occurrence, at its first word."""
    exact: NDArray[np.bool_]
    """Whether the cell has the form that was typed, and not just its stem."""
    width: int
    """The number of words that one occurrence covers."""

    @property
    def cells(self) -> NDArray[np.int64]:
        """A number for each occurrence's cell, which sorts by row."""
        return np.asarray(self.postings["row"].astype(np.int64) << 16 | self.postings["column"])


def find_hits(term: Term, found: Found) -> Hits | None:
    hits = _token_hits(term.tokens[0], found)
    for token in term.tokens[1:]:
        following = _token_hits(token, found)
        hits = _extend(hits, following) if hits and following else None
    return hits


def all_tokens(terms: Iterable[Term]) -> set[Token]:
    return {token for term in terms for token in term.tokens}


def _token_hits(token: Token, found: Found) -> Hits | None:
    lists = [(form, postings) for form, stem, postings in found if token.matches(form, stem)]
    if not lists:
        return None
    exact = np.repeat([form == token.form for form, _ in lists], [len(p) for _, p in lists])
    return Hits(np.concatenate([postings for _, postings in lists]), exact, 1)


def _extend(hits: Hits, following: Hits) -> Hits | None:
    """The hits that `following` comes right after, in the same cell."""
    _, cells = np.unique(np.concatenate([hits.cells, following.cells]), return_inverse=True)
    mine, theirs = np.split(cells.astype(np.int64) << 32, [len(hits.postings)])
    _, kept, partner = np.intersect1d(
        mine + hits.postings["position"] + hits.width,
        theirs + following.postings["position"],
        return_indices=True,
    )
    if not len(kept):
        return None
    return Hits(hits.postings[kept], hits.exact[kept] & following.exact[partner], hits.width + 1)
