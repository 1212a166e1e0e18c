"""Finding words with no index: each search reads the tables, and keeps only what matches."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cnsearch.engines.base import Session
from cnsearch.matching.inverter import Inverter
from cnsearch.matching.keys import KeysInMemory
from cnsearch.matching.matcher import Lexicon, Matcher, Refreshed
from cnsearch.matching.matches import Occurrences, TableStatistics
from cnsearch.matching.rows import read_rows
from cnsearch.schema.model import Key, Schema, Table
from cnsearch.sql.scans import count_rows
from cnsearch.text.language import Language
from cnsearch.text.query import Query


class Scan(Matcher):
    location = "nowhere"

    def __init__(self, language: Language) -> None:
        self._language = language

    @contextmanager
    def open(self, session: Session, schema: Schema) -> Iterator[Lexicon]:
        yield _ScanLexicon(session, schema, self._language)

    def refresh(self, session: Session, schema: Schema) -> Refreshed:
        return Refreshed((), 0)

    def close(self) -> None:
        """A scan holds nothing between searches."""


class _ScanLexicon(Lexicon):
    def __init__(self, session: Session, schema: Schema, language: Language) -> None:
        self._session = session
        self._language = language
        counts = count_rows(session, [table for table in schema if not table.searched])
        self._statistics = {table: TableStatistics(counts.get(table, 0), ()) for table in schema}
        self.statistics = self._statistics

    def occurrences(self, query: Query) -> dict[Table, Occurrences]:
        return {table: self._scan(table, query) for table in self._statistics if table.searched}

    def forms(self, beginnings: Sequence[str], lengths: range, limit: int) -> dict[str, int]:
        counts: dict[str, int] = {}
        for table in (table for table in self._statistics if table.searched):
            inverter = Inverter(table.searched)
            for batch in read_rows(self._session, table):
                inverter.add(batch.cells)
                for form, postings in inverter.flush():
                    has_room = form in counts or len(counts) < limit
                    if has_room and len(form) in lengths and form.startswith(tuple(beginnings)):
                        counts[form] = counts.get(form, 0) + len(postings)
        return counts

    def _scan(self, table: Table, query: Query) -> Occurrences:
        inverter = Inverter(table.searched)
        found = []
        keys: dict[int, Key] = {}
        for batch in read_rows(self._session, table):
            first = inverter.rows
            inverter.add(batch.cells)
            for form, postings in inverter.flush():
                stem = self._language.stem(form)
                if any(token.matches(form, stem) for token in query.tokens):
                    found.append((form, stem, postings.copy()))
                    keys.update((row, batch.keys[row - first]) for row in postings["row"].tolist())
        self._statistics[table] = TableStatistics(inverter.rows, inverter.statistics)
        return Occurrences(found, KeysInMemory(keys))
