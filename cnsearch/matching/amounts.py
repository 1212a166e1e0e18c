"""Finding amounts, which the index leaves to the engine."""

from collections.abc import Iterator

import numpy as np

from cnsearch.engines.base import RowReader
from cnsearch.engines.catalogue import AMOUNTS
from cnsearch.index.build.inverter import Inverter
from cnsearch.index.codecs.keys import RowKeys
from cnsearch.index.codecs.postings import Postings
from cnsearch.matching.scan import confirm
from cnsearch.query.model import Query
from cnsearch.schema.model import Table
from cnsearch.sql.narrowed import near_amounts
from cnsearch.text.language import Language


def amount_postings(
    reader: RowReader, table: Table, keys: RowKeys, query: Query, language: Language
) -> Iterator[tuple[str, str, Postings]]:
    """The postings of the query's amounts, in the rows that `keys` has a number for."""
    numbers = [
        number
        for number, column in enumerate(table.searched)
        if column.kind in AMOUNTS
        and any(term.accepts(phrase, table.name, column) for term, phrase in query.amounts)
    ]
    if not numbers:
        return
    columns, width = [table.searched[number] for number in numbers], len(table.identity)
    amounts = sorted({float(phrase[0].stem) for _, phrase in query.amounts})
    seen: set[int] = {-1}
    for batch in reader.stream(near_amounts(reader.dialect, table, columns, amounts)):
        # Equal rows of a table with no key are one row, and a new row has no number yet.
        by_row = dict(zip(keys.rows([tuple(row[:width]) for row in batch]), batch, strict=True))
        if not (rows := sorted(by_row.keys() - seen)):
            continue
        seen.update(rows)
        inverter = Inverter(columns)
        inverter.add(list(zip(*(by_row[row][width:] for row in rows), strict=True)))
        for form, stem, postings in confirm(inverter, query, language):
            postings.rows[:] = np.take(rows, postings.rows)
            postings.columns[:] = np.take(numbers, postings.columns)
            yield form, stem, postings
