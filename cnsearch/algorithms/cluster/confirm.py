"""In the executors: which words the rows that passed `Dialect.may_hold` really hold."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa

from cnsearch.algorithms.cluster.batch_matcher import BatchMatcher, SearchedRow
from cnsearch.algorithms.cluster.batches import Batches, batch_of, by_table
from cnsearch.index.build.inverter import Inverter
from cnsearch.matching.hits import find_hits
from cnsearch.matching.matches import Matches
from cnsearch.query.model import Phrase, Query, Term
from cnsearch.schema.model import Table

HITS = (
    "t int, key array<string>, join_values map<int, string>, cells array<string>, "
    "words long, held long, fills string"
)
"""The columns of a matched row.

`words` is its tuple set, `held` the words in its cells, and `fills` the positions of the
`stop_phrases` that make up a whole cell of the row.
"""

_LONGEST_NAME = 6
"""The most stop words in a row that are tried as a name."""


def stop_phrases(query: Query) -> list[Phrase]:
    """The runs of stop words that could be a name."""
    runs = [list(g) for stop, g in groupby(query.sequence, query.stop_words.__contains__) if stop]
    return list(
        dict.fromkeys(
            tuple(token for term in run[start : start + length] for token in term.tokens)
            for run in runs
            for start in range(len(run))
            for length in range(1, _LONGEST_NAME + 1)
        )
    )


def confirm_rows(matcher: BatchMatcher, batches: Batches) -> Iterator[Any]:
    phrases = stop_phrases(matcher.query)
    for number, batch in by_table(batches):
        table = matcher.tables[number]
        rows = [SearchedRow((), cells) for cells in batch["cells"].to_pylist()]
        matches = matcher.matches({table: rows})
        words, held = np.zeros((2, len(rows)), np.int64)
        if found := matches.tables.get(table):
            words[:] = found.named
            words[found.rows] = found.words
            for word, hits in found.hits.items():
                held[hits.postings.rows] |= 1 << word
            for word, passing in matches.occurrences[table].passing.items():
                held[passing] |= 1 << word
        fills = _fills(matches, table, phrases, len(rows))
        for name, values in {"words": words, "held": held, "fills": fills}.items():
            batch = batch.append_column(name, pa.array(values))
        yield batch.filter(pa.array((words != 0) | np.array(list(map(bool, fills)))))


def _fills(matches: Matches, table: Table, phrases: Sequence[Phrase], rows: int) -> list[str]:
    fills = [""] * rows
    for number, phrase in enumerate(phrases):
        if hits := find_hits(Term("", phrase), table, matches.occurrences[table].found):
            for row in np.unique(hits.postings.rows[hits.widths == hits.postings.lengths]):
                fills[row] += f"{number} "
    return fills


def count_forms(matcher: BatchMatcher, lengths: range, batches: Batches) -> Iterator[Any]:
    """The words that start as a token of the query does, and how often they occur."""
    beginnings = tuple(token.form for token in matcher.query.tokens)
    for number, batch in by_table(batches):
        inverter = Inverter(matcher.tables[number].searched)
        inverter.add(list(zip(*batch["cells"].to_pylist(), strict=True)))
        uses = Counter[str]()
        for form, postings in inverter.flush():
            if len(form) in lengths and form.startswith(beginnings):
                uses[form] = len(postings)
        yield batch_of(form=("string", list(uses)), uses=("int64", list(uses.values())))
