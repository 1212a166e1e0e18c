"""Choosing the locators that a table needs, and writing them. Memory holds a segment of each."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cnsearch.engines.catalogue import Column
from cnsearch.matching.index import locators, tables
from cnsearch.matching.index.build import KeyWriter
from cnsearch.matching.index.entries import Entry
from cnsearch.matching.index.freshness import Survey
from cnsearch.matching.index.locators import Header, fingerprint
from cnsearch.matching.index.writing import Writing
from cnsearch.matching.locator_blocks import NO_PAIRS, Layout, Pairs, pairs_of
from cnsearch.matching.rows import NotAKey, read_rows
from cnsearch.progress import progress_bar
from cnsearch.schema.model import Schema, Table
from cnsearch.sql.filtered import filter_for

_PAIRS_AT_ONCE = 8_000_000

_HAS_KEYS = "SELECT 1 FROM cnsearch_key_blocks WHERE entry = ? AND block = 0"


@dataclass(frozen=True)
class LocatorBuilder:
    writing: Writing
    survey: Survey
    schema: Schema
    entries: Mapping[Table, Entry]

    def update(self, table: Table) -> None:
        """Its entry must be known to number the rows as they are now."""
        entry, session = self.entries[table], self.survey.session
        old, wanted = Header.read(self.writing, entry), self._wanted(table)
        if not wanted or (mark := self.survey.marks.get(table)) is None:
            if old:
                self.writing.remove_locators(entry.id)
            return
        names = [tuple(column.name for column in columns) for columns in wanted]
        layout = Layout(entry.row_count, _PAIRS_AT_ONCE // len(wanted))
        new = Header(
            json.dumps(names), *layout, fingerprint(session, table), mark, session.version()
        )
        is_same = old is not None and old.contents == new.contents
        self.writing.remove_locators(entry.id, keep_blocks=is_same)
        try:
            if not is_same:
                self._build(table, wanted, layout)
        except NotAKey:  # nothing else reads all of a table with no words, so it stays searchable
            self.writing.remove_locators(entry.id)
        else:
            self.writing.insert(tables.locators, [(entry.id, *new)])

    def _wanted(self, table: Table) -> list[tuple[Column, ...]]:
        """The ends of foreign keys where a value finds few rows, and only a scan finds them."""
        dialect = self.survey.session.dialect
        is_large = self.entries[table].row_count >= locators.LEAST_ROWS
        if not (is_large and table.key and table.is_indexed_by(table.primary_key)):
            return []
        ends = [
            step.source_columns
            for step in self.schema.steps(table)
            if table.lacks_index_on(tuple(column.name for column in step.source_columns))
            and self.entries[step.target].row_count > dialect.scanned_a_row
            and filter_for(dialect, table, step.source_columns, step.target_columns)
        ]
        return list(dict.fromkeys(ends))

    def _build(self, table: Table, wanted: Sequence[tuple[Column, ...]], layout: Layout) -> None:
        entry = self.entries[table].id
        # A table with no words has had no need of its keys.
        keys = None if self.writing.select(_HAS_KEYS, entry) else KeyWriter(self.writing, entry)
        columns = list(dict.fromkeys(column for each in wanted for column in each))
        batches, done = read_rows(self.survey.session, table, columns=columns), 0
        with progress_bar("Indexing foreign keys", layout.rows, "rows") as advance:
            for segment in range(layout.segments):
                parts: list[list[Pairs]] = [[NO_PAIRS] for _ in wanted]
                for batch in batches:
                    cells = dict(zip(columns, batch.cells, strict=True))
                    for own, some in zip(parts, wanted, strict=True):
                        own.append(pairs_of([cells[column] for column in some], done))
                    if keys:
                        keys.add(batch.keys)
                    done += len(batch.keys)
                    advance(len(batch.keys))
                    if done >= (segment + 1) * layout.segment_rows:
                        break
                for number, own in enumerate(parts):
                    blocks = layout.encode(segment, np.concatenate(own))
                    rows = ((entry, number, *block) for block in blocks)
                    self.writing.insert(tables.locator_blocks, rows)
        if keys:
            keys.finish()
