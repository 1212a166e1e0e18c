"""Which other words of the query stand in the cell of each occurrence."""

from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import number_distinct
from cnsearch.matching.hits import Hits
from cnsearch.matching.table_matches import Excerpt, Places
from cnsearch.schema.labels import label_columns
from cnsearch.text.query import Query, Term

Counts = NDArray[np.int16]


class Company(NamedTuple):
    """For each occurrence of a word."""

    covered: Counts
    """How many of its cell's words the query has."""
    runs: Counts
    """How many words of the query stand in their order around it."""


def company(query: Query, found: Excerpt) -> dict[int, Company]:
    companies = _within_cells(query, found)
    for word, at in _across_a_name(query, found):
        runs = companies[word].runs.copy()
        runs[at] = np.maximum(runs[at], 2)
        companies[word] = companies[word]._replace(runs=runs)
    return companies


def _across_a_name(query: Query, found: Excerpt) -> Iterator[tuple[int, Places]]:
    """The occurrences in a first name and in a last name that the query has in that order."""
    if len(labels := label_columns(found.table)) != 2:
        return
    parts = [found.table.searched.index(column) for column in labels]
    words = {query.terms[word]: word for word in found.hits}
    for terms in pairwise(query.sequence):
        if len(pair := [words[term] for term in terms if term in words]) == 2:
            sides = [
                (word, np.flatnonzero(found.hits[word].postings.columns == part))
                for word, part in zip(pair, parts, strict=True)
            ]
            rows = [found.hits[word].postings.rows[at] for word, at in sides]
            for (word, at), mine, theirs in zip(sides, rows, reversed(rows), strict=True):
                if len(both := at[np.isin(mine, theirs)]):
                    yield word, both


def _within_cells(query: Query, found: Excerpt) -> dict[int, Company]:
    """Most occurrences are alone in their cell, so only the others are looked at."""
    every = {query.terms[word]: hits for word, hits in found.hits.items()}
    every.update(found.stop_word_hits)
    companies = {word: Company(hits.widths, hits.widths) for word, hits in found.hits.items()}
    chosen = _in_shared_rows(query, found.size, _in_shared_columns(query, every))
    few = {term: every[term].where(at) for term, at in chosen.items() if len(at)}
    if not few:
        return companies
    covered, runs = _covered(query, few), _runs(query, few)
    for word, hits in found.hits.items():
        if (term := query.terms[word]) in few:
            mine = companies[word] = Company(hits.widths.copy(), hits.widths.copy())
            mine.covered[chosen[term]], mine.runs[chosen[term]] = covered[term], runs[term]
    return companies


def _in_shared_columns(query: Query, every: Mapping[Term, Hits]) -> dict[Term, Hits]:
    """The terms whose range of columns overlaps another's. One that is typed twice is two."""
    if sum([term in every for term in query.sequence]) < 2:
        return {}
    columns = {term: hits.postings.columns for term, hits in every.items()}
    spans = {term: (each.min(), each.max()) for term, each in columns.items()}
    typed = [spans[term] for term in query.sequence if term in spans]
    return {
        term: every[term]
        for term, (low, high) in spans.items()
        if sum(low <= last and first <= high for first, last in typed) > 1
    }


def _in_shared_rows(query: Query, rows: int, every: Mapping[Term, Hits]) -> dict[Term, Places]:
    """For each term, its occurrences in the rows that have another of them too."""
    if not every:
        return {}
    terms = np.zeros(rows, np.int16)
    for term, hits in every.items():
        terms[hits.postings.rows] += query.sequence.count(term)
    return {t: (terms.take(hits.postings.rows) > 1).nonzero()[0] for t, hits in every.items()}


def _covered(query: Query, every: Mapping[Term, Hits]) -> dict[Term, Counts]:
    """A word counts in a cell as often as the query has it, at most."""
    cells, numbers = number_distinct([hits.cells for hits in every.values()])
    which = dict(zip(every, numbers, strict=True))
    totals, narrower = np.zeros(len(cells), np.int16), {}
    for term, hits in every.items():
        counts, widths = np.bincount(which[term], minlength=len(cells)), np.zeros_like(totals)
        np.maximum.at(widths, which[term], hits.widths)  # synonyms may differ in width
        totals += widths * np.minimum(counts, query.sequence.count(term)).astype(np.int16)
        narrower[term] = hits.widths - widths[which[term]]
    return {term: totals[at] + narrower[term] for term, at in which.items()}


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
