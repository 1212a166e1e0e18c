"""Keeping the importance of rows in the index, so that a search need not count references."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from cnsearch.engines.base import Session
from cnsearch.index.build.importance import Importance, read_importance, reference_weights
from cnsearch.index.codecs.damage import inflate
from cnsearch.index.store.entries import Entry
from cnsearch.index.store.reading import Reading
from cnsearch.schema.model import Schema, Table

if TYPE_CHECKING:
    from cnsearch.index.store.writing import Writing

_STORED = "SELECT importance FROM cnsearch_entries WHERE id = ?"


class References:
    """For the entries that stand for each table in one session."""

    def __init__(
        self,
        session: Session,
        reading: Reading,
        schema: Schema,
        entries: Mapping[Table, Entry],
    ) -> None:
        self.session = session
        self._reading = reading
        self._schema = schema
        self._entries = entries
        self._rows = {table: entry.row_count for table, entry in entries.items()}
        self._state = schema, session.guarded(), [entry.id for entry in entries.values()]

    def importance(self, table: Table) -> Importance | None:
        """It is counted now if the index lacks it, as after a change to the configured keys."""
        entry = self._entries[table]
        if (known := entry.notes.importance) and known[0] == self._state:
            return known[1]
        basis = self._basis(table)
        if basis is None:
            return self._count(table)
        # The rows of a stale entry are numbered as they were, so only the old counts fit them.
        if basis and entry.importance_basis and (basis == entry.importance_basis or entry.stale):
            data = self._reading.scalar(_STORED, entry.id)
            importance: Importance | None = np.frombuffer(inflate(data), np.uint8)
        else:
            importance = None if entry.stale else self._count(table)
        entry.notes.importance = self._state, importance
        return importance

    def store(self, writing: "Writing", *, recount: bool) -> None:
        """Without `recount`, only where a table that counts has been indexed again."""
        for table, entry in self._entries.items():
            basis = self._basis(table)
            if not basis or entry.stale or not (recount or basis != entry.importance_basis):
                continue
            if (importance := self._count(table)) is not None:
                self.session.verify()
                data = zlib.compress(importance.tobytes(), 1)
                writing.amend(entry.id, importance_basis=basis, importance=data)
                entry.notes.importance = None

    def _count(self, table: Table) -> Importance | None:
        return read_importance(self.session, self._schema, table, self._rows)

    def _basis(self, table: Table) -> str | None:
        """None if the counts may not be kept: they would tell a reader about another's rows."""
        weights = reference_weights(self._schema, table, self._rows)
        counted = {table.path, *(step.target.path for step in weights)}
        if weights and not counted.isdisjoint(self.session.guarded()):
            return None
        parts = [(repr(s.foreign_key), w, self._entries[s.target].id) for s, w in weights.items()]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32] if parts else ""
