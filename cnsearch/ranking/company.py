"""Which other words of the query stand in the cell of each occurrence."""

from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.matching.arrays import number_distinct
from cnsearch.matching.hits import Hits
from cnsearch.matching.table_matches import Places, TableMatches
from cnsearch.schema.labels import label_columns
from cnsearch.text.query import Query, Term

Counts = NDArray[np.int16]


class Company(NamedTuple):
    """For each occurrence of a word."""

    covered: Counts
    """How many of its cell's words the query has."""
    runs: Counts
    """How many words of the query stand in their order around it."""


def company(query: Query, found: TableMatches) -> dict[int, Company]:
    companies = _within_cells(query, found)
    for word, at in _across_a_name(query, found):
        runs = companies[word].runs.copy()
        runs[at] = np.maximum(runs[at], 2)
        companies[word] = companies[word]._replace(runs=runs)
    return companies


def _across_a_name(query: Query, found: TableMatches) -> Iterator[tuple[int, Places]]:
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
            rows = [found.hit_places[word][at] for word, at in sides]
            for (word, at), mine, theirs in zip(sides, rows, reversed(rows), strict=True):
                if len(both := at[np.isin(mine, theirs)]):
                    yield word, both


def _within_cells(query: Query, found: TableMatches) -> dict[int, Company]:
    """Most occurrences are alone in their cell, so only the others are looked at."""
    every = {query.terms[word]: hits for word, hits in found.hits.items()} | found.stop_word_hits
    companies = {word: Company(hits.widths, hits.widths) for word, hits in found.hits.items()}
    chosen = _in_shared_rows(query, found, _in_shared_columns(query, every))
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
    if len(query.sequence) == 1:
        return {}
    columns = {term: hits.postings.columns for term, hits in every.items()}
    spans = {term: (each.min(), each.max()) for term, each in columns.items()}
    typed = [spans[term] for term in query.sequence if term in spans]
    return {
        term: every[term]
        for term, (low, high) in spans.items()
        if sum(low <= last and first <= high for first, last in typed) > 1
    }


def _in_shared_rows(
    query: Query, found: TableMatches, every: Mapping[Term, Hits]
) -> dict[Term, Places]:
    """For each term, at least its occurrences in the rows that have another of them too."""
    words = {query.terms[word]: word for word in found.hits if query.terms[word] in every}
    others = sum(1 << word for word in words.values())
    chosen: dict[Term, Places] = {}
    has_stop_word = np.zeros(len(found.words) if len(words) < len(every) else 0, np.bool_)
    for term in every.keys() - words:
        places = found.places_of(every[term].postings.rows)
        chosen[term] = np.flatnonzero(places >= 0)
        has_stop_word[places.take(chosen[term])] = True
    for term, word in words.items():
        own = 1 << word if query.sequence.count(term) == 1 else 0
        is_shared = (found.hit_words[word] & (others & ~own)) != 0
        if len(has_stop_word):
            is_shared |= has_stop_word.take(found.hit_places[word])
        chosen[term] = np.flatnonzero(is_shared)
    return chosen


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
