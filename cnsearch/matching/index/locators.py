"""Reading locators, which stand in for the indexes that the foreign keys of a large table lack.

A locator gives the addresses of the rows that may have a value. The engine reads those, so it still
makes the join. An old locator would miss rows, so one is used only on proof that its table is as it
was: in the same file, and with nothing committed since or with the same fingerprint.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import Column
from cnsearch.matching.damage import IndexDamaged
from cnsearch.matching.index.entries import Entry, Proof
from cnsearch.matching.index.freshness import Survey
from cnsearch.matching.index.reading import Reading
from cnsearch.matching.index.revisions import WITHOUT_LOCATORS
from cnsearch.matching.locator import Locator
from cnsearch.matching.locator_blocks import Layout, addresses_of, hashes_of, pairs_in
from cnsearch.schema.model import Table
from cnsearch.sql.filtered import run_together
from cnsearch.sql.lookups import Values

LEAST_ROWS = 250_000
"""A smaller table is quick to scan."""

_SCANS_A_PROOF = 2
"""A fingerprint takes as long as so many scans, so it is taken once they have been spent."""

_HEADER = """
SELECT columns, row_count, segment_rows, file, fingerprint, activity, version
FROM cnsearch_locators WHERE entry = ?
"""
_BLOCKS = "SELECT data FROM cnsearch_locator_blocks WHERE entry = ? AND number = ? AND block IN "


class Header(NamedTuple):
    """A row of `tables.locators`."""

    columns: str
    row_count: int
    segment_rows: int
    file: str
    """What `Session.pin` gave."""
    fingerprint: str
    activity: str
    """The table's mark. If that has moved, a fingerprint is not worth taking."""
    version: str | None
    """Of the session that last found the fingerprint to hold."""

    @classmethod
    def read(cls, reading: Reading, entry: Entry) -> "Header | None":
        rows = reading.select(_HEADER, entry.id)
        return cls(*rows[0]) if rows else None

    @property
    def contents(self) -> tuple[object, ...]:
        """What the blocks depend on."""
        return self.columns, self.row_count, self.segment_rows, self.file, self.fingerprint

    @property
    def names(self) -> list[tuple[str, ...]]:
        """The columns of each locator, by its number."""
        try:
            return list(map(tuple, json.loads(self.columns)))
        except (ValueError, TypeError):
            raise IndexDamaged from None


def fingerprint(session: Session, table: Table) -> str:
    return session.fingerprints({table.path: table.fields})[table.path]


class Locators:
    """Those that one session may use."""

    def __init__(self, survey: Survey, reading: Reading, entries: Mapping[Table, Entry]) -> None:
        self._survey = survey
        self._reading = reading
        self._entries = entries
        self._unnamed = object()
        """Stands for a version that the engine cannot name, so a proof lasts for one session."""

    def find(self, table: Table, columns: Sequence[Column]) -> Locator | None:
        entry, session = self._entries[table], self._survey.session
        if entry.row_count < LEAST_ROWS or self._reading.revision in WITHOUT_LOCATORS:
            return None
        header, names = Header.read(self._reading, entry), tuple(each.name for each in columns)
        if not header or header.activity != self._survey.marks.get(table):
            return None
        if names not in (every := header.names):
            return None
        version = session.version() or self._unnamed
        if (proof := entry.notes.proof) is None or proof.subject != (header, version):
            proof = entry.notes.proof = Proof((header, version), version == header.version or None)
        place = entry.id, every.index(names)
        return _Stored(session, self._reading, table, header, place, proof)


@dataclass(frozen=True)
class _Stored(Locator):
    session: Session
    reading: Reading
    table: Table
    header: Header
    place: tuple[int, int]
    """Its entry and its number."""
    proof: Proof

    @property
    def is_proven(self) -> bool:
        return bool(self.proof.holds)

    def addresses(self, values: Sequence[Values], most: float) -> list[str] | None:
        if len(values) >= most or not self._prove():
            return None
        hashes = hashes_of(run_together(values))
        numbers = Layout(self.header.row_count, self.header.segment_rows).blocks_of(hashes)
        blocks = self.reading.select_among(_BLOCKS, self.place, numbers)
        if len(blocks) < len(numbers):
            raise IndexDamaged
        pairs = pairs_in([data for (data,) in blocks], hashes)
        if len(pairs) >= most or self.session.pin(self.table.path) != self.header.file:
            return None
        return addresses_of(pairs)

    def _prove(self) -> bool:
        proof, header = self.proof, self.header
        if proof.holds is None:
            proof.scans += 1
            if proof.scans > _SCANS_A_PROOF:
                now = fingerprint(self.session, self.table)
                proof.holds = now == header.fingerprint
        return self.is_proven
