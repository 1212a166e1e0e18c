"""Which other words of the query stand in the cell of each occurrence."""

from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.index.codecs.arrays import number_distinct
from cnsearch.matching.hits import Hits, Spans
from cnsearch.matching.table_matches import Excerpt, Places
from cnsearch.query.model import Query, Term
from cnsearch.runtime.deadline import Deadline
from cnsearch.schema.labels import two_part_name

Counts = NDArray[np.int16]


class CellCooccurrence(NamedTuple):
    """How the query meets the cell of each occurrence of one word."""

    covered: Counts
    """The number of the cell's words that the query has."""
    runs: Counts
    """The length of the run of query words, in the query's order, that the occurrence is in."""


def cooccurrences(query: Query, found: Excerpt, deadline: Deadline) -> dict[int, CellCooccurrence]:
    by_word = _within_cells(query, found, deadline)
    for word, at in _across_a_name(query, found):
        runs = by_word[word].runs.copy()
        runs[at] = np.maximum(runs[at], 2)
        by_word[word] = by_word[word]._replace(runs=runs)
    return by_word


def _across_a_name(query: Query, found: Excerpt) -> Iterator[tuple[int, Places]]:
    """The occurrences in a first name and in a last name that the query has in that order."""
    if not (labels := two_part_name(found.table)):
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


def _within_cells(query: Query, found: Excerpt, deadline: Deadline) -> dict[int, CellCooccurrence]:
    """Most occurrences are the only query word in their cell, so only the rest are examined."""
    every = {query.terms[word]: hits for word, hits in found.hits.items()}
    every.update(found.stop_word_hits)
    by_word = {
        word: CellCooccurrence(hits.widths, hits.widths) for word, hits in found.hits.items()
    }
    if not (every := _in_shared_columns(query, every)):
        return by_word
    cells, count = _cells(found.size, every)
    chosen = _in_shared_cells(query, cells, count)
    few = {
        term: Spans(
            cells[term].take(at),
            every[term].postings.positions.take(at),
            every[term].widths.take(at),
        )
        for term, at in chosen.items()
        if len(at)
    }
    if not few:
        return by_word
    covered, runs = _covered(query, few, count), _runs(query, few, deadline)
    for word, hits in found.hits.items():
        if (term := query.terms[word]) in few:
            mine = by_word[word] = CellCooccurrence(hits.widths.copy(), hits.widths.copy())
            mine.covered[chosen[term]], mine.runs[chosen[term]] = covered[term], runs[term]
    return by_word


def _in_shared_columns(query: Query, every: Mapping[Term, Hits]) -> dict[Term, Hits]:
    """The terms whose range of columns overlaps another term's. A repeated term overlaps itself."""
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


def _cells(rows: int, every: Mapping[Term, Hits]) -> tuple[dict[Term, Places], int]:
    """A small number for the cell of each occurrence, and an exclusive bound on those numbers."""
    columns = np.concatenate([hits.postings.columns for hits in every.values()])
    if (last := int(columns.max())) == columns.min():
        return {term: hits.postings.rows for term, hits in every.items()}, rows
    distinct, numbers = number_distinct(
        [hits.postings.rows * (last + 1) + hits.postings.columns for hits in every.values()]
    )
    return dict(zip(every, numbers, strict=True)), len(distinct)


def _in_shared_cells(query: Query, cells: Mapping[Term, Places], count: int) -> dict[Term, Places]:
    """For each term, the indices of its occurrences in cells that have another term too."""
    terms = np.zeros(count, np.int16)
    for term, each in cells.items():
        terms[each] += query.sequence.count(term)
    return {term: (terms.take(each) > 1).nonzero()[0] for term, each in cells.items()}


def _covered(query: Query, every: Mapping[Term, Spans], cells: int) -> dict[Term, Counts]:
    """Each occurrence's `covered`. A word counts in a cell at most as often as it was typed."""
    totals, narrower = np.zeros(cells, np.int16), {}
    for term, spans in every.items():
        widths, times = np.zeros_like(totals), query.sequence.count(term)
        if term.synonyms:  # they may differ in width
            np.maximum.at(widths, spans.cells, spans.widths)
            narrower[term] = spans.widths - widths.take(spans.cells)
        else:
            widths[spans.cells], narrower[term] = spans.widths, np.zeros(1, np.int16)
        if times > 1:
            widths *= np.minimum(np.bincount(spans.cells, minlength=cells), times).astype(np.int16)
        totals += widths
    return {term: totals.take(spans.cells) + narrower[term] for term, spans in every.items()}


def _runs(query: Query, every: Mapping[Term, Spans], deadline: Deadline) -> dict[Term, Counts]:
    placed = {at: every[term] for at, term in enumerate(query.sequence) if term in every}
    lengths = {at: each.widths.copy() for at, each in placed.items()}
    pairs = {}
    for at in placed:
        if at + 1 in placed:
            deadline.check()
            before, after = pairs[at] = placed[at].followed_by(placed[at + 1])
            lengths[at + 1][after] += lengths[at][before]
    for at, (before, after) in reversed(pairs.items()):
        lengths[at][before] = lengths[at + 1][after]
    return {
        term: reduce(np.maximum, (lengths[at] for at in placed if placed[at] is each), each.widths)
        for term, each in every.items()
    }
