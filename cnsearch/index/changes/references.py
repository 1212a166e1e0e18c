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
from cnsearch.index.store.read_transaction import ReadTransaction
from cnsearch.schema.model import Schema, Table

if TYPE_CHECKING:
    from cnsearch.index.store.write_transaction import WriteTransaction

_STORED = "SELECT importance FROM cnsearch_entries WHERE id = ?"


class References:
    """Reads and stores the importance of rows, for the entries that one session uses."""

    def __init__(
        self,
        session: Session,
        transaction: ReadTransaction,
        schema: Schema,
        entries: Mapping[Table, Entry],
    ) -> None:
        self.session = session
        self._transaction = transaction
        self._schema = schema
        self._entries = entries
        self._rows = {table: entry.row_count for table, entry in entries.items()}
        self._state = schema, session.guarded(), [entry.id for entry in entries.values()]

    def importance(self, table: Table) -> Importance | None:
        """The stored importance, or a fresh count if the tables or foreign keys have changed."""
        entry = self._entries[table]
        if (known := entry.notes.importance) and known[0] == self._state:
            return known[1]
        basis = self._basis(table)
        if basis is None:
            return self._count(table)
        # The rows of a stale entry are numbered as they were, so only the old counts fit them.
        if basis and entry.importance_basis and (basis == entry.importance_basis or entry.stale):
            data = self._transaction.scalar(_STORED, entry.id)
            importance: Importance | None = np.frombuffer(inflate(data), np.uint8)
        else:
            importance = None if entry.stale else self._count(table)
        entry.notes.importance = self._state, importance
        return importance

    def store(self, transaction: "WriteTransaction", *, recount: bool) -> None:
        """Count and store importance: everywhere with `recount`, else where its basis changed."""
        for table, entry in self._entries.items():
            basis = self._basis(table)
            if not basis or entry.stale or not (recount or basis != entry.importance_basis):
                continue
            if (importance := self._count(table)) is not None:
                self.session.verify()
                data = zlib.compress(importance.tobytes(), 1)
                transaction.amend(entry.id, importance_basis=basis, importance=data)
                entry.notes.importance = None

    def _count(self, table: Table) -> Importance | None:
        return read_importance(self.session, self._schema, table, self._rows)

    def _basis(self, table: Table) -> str | None:
        """A hash of the foreign keys and entries that the table's importance depends on.

        None if a guarded table is among them: stored counts would reveal another reader's rows.
        """
        weights = reference_weights(self._schema, table, self._rows)
        counted = {table.path, *(step.target.path for step in weights)}
        if weights and not counted.isdisjoint(self.session.guarded()):
            return None
        parts = [(repr(s.foreign_key), w, self._entries[s.target].id) for s, w in weights.items()]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32] if parts else ""
