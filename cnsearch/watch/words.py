"""Which words of the query a row holds, and so which tuple set it is in."""

from collections.abc import Mapping, Sequence

from cnsearch.answers.marks import Marker
from cnsearch.engines.catalogue import Column
from cnsearch.matching.matches import Matches
from cnsearch.matching.passing import passing_among
from cnsearch.matching.table_matches import EXCLUDED
from cnsearch.schema.model import Table
from cnsearch.text.cells import searchable
from cnsearch.text.language import Language
from cnsearch.text.words import split_words

_REMEMBERED_CHUNKS = 100_000
_REMEMBERED_LENGTH = 64


class RowWords:
    def __init__(self, matches: Matches, language: Language) -> None:
        self._query = matches.query
        self._language = language
        self._named = {table: found.named for table, found in matches.tables.items()}
        self._by_name = {table: found.by_name for table, found in matches.tables.items()}
        self._has_token: dict[str, bool] = {}

    def named(self, table: Table) -> int:
        """The words of a row that has none in its cells, and meets no condition."""
        return self._named.get(table, 0)

    def of(
        self, table: Table, columns: Mapping[Column, Sequence[str | None]], rows: int
    ) -> list[int]:
        """The words of each row, or `EXCLUDED`, given the cells of each column."""
        words = [self._by_name.get(table, 0)] * rows
        for column in table.searched:
            cells = columns[column]
            held = {c: w for c in set(cells) if c and (w := self._in_cell(table, column, c))}
            if held:
                words = [each | held.get(c or "", 0) for each, c in zip(words, cells, strict=True)]
        if tested := self._query.tested_columns(table.name):
            texts = [{column: columns[column][row] for column in tested} for row in range(rows)]
            for word, passing in passing_among(self._query, table, texts).items():
                for row in passing.tolist():
                    words[row] |= 1 << word
        for needed in self._query.required.get(table.name, ()):
            words = [each if each & needed else EXCLUDED for each in words]
        if where := table.hints.where:  # the rows that are fed have passed through no snapshot
            for row in range(rows):
                if not where.passes({column: columns[column][row] for column in where.columns}):
                    words[row] = EXCLUDED
        return words

    def has_token(self, column: Column, cell: str | None) -> bool:
        """Whether the cell may hold a token. If not, it adds nothing to a row's words or score."""
        return any(map(self._may_match, searchable(cell or "", column).split()))

    def _in_cell(self, table: Table, column: Column, cell: str) -> int:
        words = 0
        if self.has_token(column, cell):
            text = searchable(cell, column)
            for mark in Marker(self._query, self._language).marks(text, table.name, column):
                words |= EXCLUDED if mark.word < 0 else 1 << mark.word
        return words

    def _may_match(self, chunk: str) -> bool:
        """Most chunks of text come again and again, and hold no token of the query."""
        if (may_match := self._has_token.get(chunk)) is None:
            stems = [(word.form, self._language.stem(word.form)) for word in split_words(chunk)]
            may_match = any(self._query.token_set.has_match(*pair) for pair in stems)
            if len(self._has_token) >= _REMEMBERED_CHUNKS:
                self._has_token.clear()
            if len(chunk) <= _REMEMBERED_LENGTH:
                self._has_token[chunk] = may_match
        return may_match
