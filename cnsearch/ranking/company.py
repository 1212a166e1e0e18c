"""Which other words of the query stand in the cell of each occurrence."""

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import number_distinct
from cnsearch.matching.hits import Hits
from cnsearch.matching.matches import TableMatches
from cnsearch.text.query import Query, Term

Counts = NDArray[np.int16]


class Company(NamedTuple):
    """For each occurrence of a word."""

    covered: Counts
    """How many of its cell's words the query has."""
    runs: Counts
    """How many words of the query stand in their order around it."""


def company(query: Query, found: TableMatches) -> dict[int, Company]:
    """Most occurrences are alone in their cell, so only the others are looked at."""
    every = {query.terms[word]: hits for word, hits in found.hits.items()} | found.stop_word_hits
    companies = {word: Company(hits.widths, hits.widths) for word, hits in found.hits.items()}
    if len(query.sequence) == 1:
        return companies
    cells = np.concatenate([hits.cells for hits in every.values()])
    cells.sort()
    shared = cells[1:].compress(cells[1:] == cells[:-1]) >> 16
    if not len(shared):
        return companies
    is_shared = np.zeros((cells[-1] >> 16) + 1, np.bool_)
    is_shared[shared] = True
    chosen = {term: np.flatnonzero(is_shared[h.postings["row"]]) for term, h in every.items()}
    few = {term: every[term].where(at) for term, at in chosen.items() if len(at)}
    covered, runs = _covered(query, few), _runs(query, few)
    for word, hits in found.hits.items():
        if (term := query.terms[word]) in few:
            mine = companies[word] = Company(hits.widths.copy(), hits.widths.copy())
            mine.covered[chosen[term]], mine.runs[chosen[term]] = covered[term], runs[term]
    return companies


def _covered(query: Query, every: Mapping[Term, Hits]) -> dict[Term, Counts]:
    """A word counts in a cell as often as the query has it, at most."""
    cells, numbers = number_distinct(np.concatenate([hits.cells for hits in every.values()]))
    ends = np.cumsum([len(hits.postings) for hits in every.values()])
    which = dict(zip(every, np.split(numbers, ends[:-1]), strict=True))
    totals, widths = np.zeros((2, len(cells)), np.int16)
    for term, hits in every.items():
        counts = np.bincount(which[term], minlength=len(cells))
        widths[which[term][::-1]] = hits.widths[::-1]  # so that the first occurrence's stays
        totals += widths * np.minimum(counts, query.sequence.count(term)).astype(np.int16)
    return {term: totals[at] for term, at in which.items()}


def _runs(query: Query, every: Mapping[Term, Hits]) -> dict[Term, Counts]:
    placed = {at: every[term] for at, term in enumerate(query.sequence) if term in every}
    lengths = {at: each.widths.copy() for at, each in placed.items()}
    pairs = {at: placed[at].followed_by(placed[at + 1]) for at in placed if at + 1 in placed}
    for at, (before, after) in pairs.items():
        lengths[at + 1][after] += lengths[at][before]
    for at, (before, after) in reversed(pairs.items()):
        lengths[at][before] = lengths[at + 1][after]
    return {
        term: reduce(np.maximum, (lengths[at] for at in placed if placed[at] is each), each.widths)
        for term, each in every.items()
    }
