"""Completing what is being typed, with names of rows, words of the database and of its schema."""

from collections.abc import Iterator, Sequence

import numpy as np

from cnsearch.engines.catalogue import Kind
from cnsearch.errors import Error
from cnsearch.matching.hits import Hits, find_hits
from cnsearch.matching.matches import Occurrences
from cnsearch.schema.labels import label_columns
from cnsearch.schema.model import Key, Table
from cnsearch.snapshot import Snapshot
from cnsearch.sql.lookups import Lookup, Values
from cnsearch.text.parser import MAX_CHARACTERS
from cnsearch.text.query import Query, Term, Token
from cnsearch.text.words import MAX_WORD_LENGTH, Word, split_words

_FORMS_READ = 2000
_FORMS_TRIED = 24
_LONGEST_VALUE = 8
"""In words. A longer cell is no name, and nobody wants it typed for them."""
_TABLES_READ = 4


def suggest(snapshot: Snapshot, prefix: str, limit: int) -> list[str]:
    """Whole queries: `prefix` with its end completed. Values come first, then single words."""
    if not isinstance(prefix, str) or len(prefix) > MAX_CHARACTERS:
        raise Error(f"The prefix must be text of at most {MAX_CHARACTERS} characters.")
    words = [word for word in split_words(prefix) if not word.alias][-_LONGEST_VALUE:]
    if not words:
        return []
    last, is_finished = words[-1], words[-1].end < len(prefix)
    lengths = range(len(last.form), len(last.form) + 1 if is_finished else MAX_WORD_LENGTH + 1)
    uses = snapshot.lexicon.forms([last.form], lengths, _FORMS_READ)
    forms = sorted(uses, key=lambda form: (form != last.form, -uses[form], form))[:_FORMS_TRIED]
    names = sorted(name for name in snapshot.layout.names.forms if name.startswith(last.form))
    singles = [] if is_finished else [prefix[: last.start] + form for form in forms + names]
    values = [prefix[:start] + value for start, value in _values(snapshot, words, forms, limit)]
    share = max(limit - len(singles), (limit + 1) // 2)
    distinct: dict[str, str] = {}
    for suggestion in (*values[:share], *singles, *values[share:]):
        distinct.setdefault(" ".join(word.form for word in split_words(suggestion)), suggestion)
    return list(distinct.values())[:limit]


def _values(
    snapshot: Snapshot, words: Sequence[Word], forms: Sequence[str], limit: int
) -> Iterator[tuple[int, str]]:
    """Cells that begin with the last words typed, each with where those start in the prefix."""
    if not forms:
        return
    stem = snapshot.layout.language.stem
    typed = [Token(word.form, stem(word.form)) for word in words[:-1]]
    tokens = (*typed, *(Token(form, stem(form)) for form in forms))
    occurrences = snapshot.lexicon.occurrences(Query("", (Term("", tokens),)))
    ending = Token(words[-1].form, "", is_prefix=True)
    for first in range(len(words)):
        term = Term("", (*typed[first:], ending))
        cells = [
            (score, table.name, row, column)
            for table, found in occurrences.items()
            if (hits := find_hits(term, table, found.found))
            for score, row, column in _best_cells(table, found, hits, limit)
        ]
        if cells:
            for value in _read(snapshot, occurrences, sorted(cells)[: 2 * limit]):
                # The index may be behind, so the cell has to show that it still fits.
                begins = [word.form for word in split_words(value) if not word.alias]
                if "".join(begins[len(term.tokens) - 1 :]).startswith(ending.form):
                    yield words[first].start, value
            return


def _best_cells(
    table: Table, found: Occurrences, hits: Hits, limit: int
) -> Iterator[tuple[float, int, int]]:
    """With a cost: a row's name before another cell, an important row first, a short text first."""
    is_text = np.array([column.kind is Kind.TEXT for column in table.searched])
    is_label = np.array([column in label_columns(table) for column in table.searched])
    postings = hits.postings
    is_value = (postings.positions == 0) & (postings.lengths <= _LONGEST_VALUE)
    postings = postings[is_value & is_text[postings.columns]]
    if not len(postings):
        return
    costs = postings.lengths - 20.0 * is_label[postings.columns]
    importance = found.importance()
    if importance is not None and len(importance) > postings.rows.max():
        costs -= importance[postings.rows] / 8
    for at in np.argsort(costs, kind="stable")[: 2 * limit].tolist():
        yield float(costs[at]), int(postings.rows[at]), int(postings.columns[at])


def _read(
    snapshot: Snapshot,
    occurrences: dict[Table, Occurrences],
    cells: Sequence[tuple[float, str, int, int]],
) -> Iterator[str]:
    """The index has no values, so they are read from the database, in one statement."""
    layout = snapshot.layout
    wanted: dict[tuple[Table, Key], list[int]] = {}
    requests: dict[Lookup, list[Values]] = {}
    names = list(dict.fromkeys(name for _, name, _, _ in cells))[:_TABLES_READ]
    for table in map(layout.schema.tables.__getitem__, names):
        places = [at for at, cell in enumerate(cells) if cell[1] == table.name]
        keys = occurrences[table].keys.keys([cells[at][2] for at in places])
        for key, at in zip(keys, places, strict=True):
            wanted.setdefault((table, key), []).append(at)
        columns = tuple(table.searched[n] for n in sorted({cells[at][3] for at in places}))
        requests |= layout.lookups.by_key(table, keys, table.identity + columns)
    texts: dict[int, str | None] = {}
    for table, by_column in layout.lookups.cells(snapshot.session, requests):
        for at in wanted.get((table, tuple(map(by_column.get, table.identity))), ()):
            texts[at] = by_column[table.searched[cells[at][3]]]
    return (" ".join(text.split()) for _, text in sorted(texts.items()) if text)
