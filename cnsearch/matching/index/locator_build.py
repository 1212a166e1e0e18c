"""Choosing the locators that a table needs, and writing them. Memory holds a segment of each."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cnsearch.engines.catalogue import Column
from cnsearch.matching.index import locators, tables
from cnsearch.matching.index.entries import Entry
from cnsearch.matching.index.freshness import Survey
from cnsearch.matching.index.locators import Header, fingerprint
from cnsearch.matching.index.writing import Writing
from cnsearch.matching.locator_blocks import NO_PAIRS, Layout, Pairs, pairs_of
from cnsearch.progress import progress_bar
from cnsearch.schema.model import Schema, Table
from cnsearch.sql.addresses import addressed_values
from cnsearch.sql.filtered import filter_for

_PAIRS_AT_ONCE = 8_000_000


@dataclass(frozen=True)
class LocatorBuilder:
    writing: Writing
    survey: Survey
    schema: Schema
    entries: Mapping[Table, Entry]

    def update(self, table: Table) -> None:
        entry, session = self.entries[table], self.survey.session
        old, wanted = Header.read(self.writing, entry), self._wanted(table)
        mark = self.survey.marks.get(table)
        if not (wanted and mark and (file := session.pin(table.path))):
            if old:
                self.writing.remove_locators(entry.id)
            return
        names = json.dumps([[column.name for column in columns] for columns in wanted])
        layout = Layout(entry.row_count, _PAIRS_AT_ONCE // len(wanted))
        new = Header(names, *layout, file, fingerprint(session, table), mark, session.version())
        is_same = old is not None and old.contents == new.contents
        self.writing.remove_locators(entry.id, keep_blocks=is_same)
        if not is_same:
            self._build(table, wanted, layout)
        self.writing.insert(tables.locators, [(entry.id, *new)])

    def _wanted(self, table: Table) -> list[tuple[Column, ...]]:
        """The ends of foreign keys where a value finds few rows, and only a scan finds them."""
        dialect = self.survey.session.dialect
        if self.entries[table].row_count < locators.LEAST_ROWS:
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
        entry, session, done = self.entries[table].id, self.survey.session, 0
        batches = session.stream(addressed_values(session.dialect, table, wanted))
        with progress_bar("Indexing foreign keys", layout.rows, "rows") as advance:
            for segment in range(layout.segments):
                parts: list[list[Pairs]] = [[NO_PAIRS] * len(wanted)]
                for rows in batches:
                    addresses, *texts = zip(*rows, strict=True)
                    parts.append(list(pairs_of(addresses, texts)))
                    done += len(rows)
                    advance(len(rows))
                    if layout.rows > done >= (segment + 1) * layout.segment_rows:
                        break
                for number, own in enumerate(zip(*parts, strict=True)):
                    blocks = layout.encode(segment, np.concatenate(own))
                    self.writing.insert(
                        tables.locator_blocks, ((entry, number, *b) for b in blocks)
                    )
