"""What the data says about keys: from a sample of first rows if possible, else by a query."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from cnsearch.engines.base import Rows, Session, Statement
from cnsearch.engines.catalogue import NUMBERS, Column, Kind, TablePath
from cnsearch.errors import Error, LimitReached
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.inference import probes
from cnsearch.schema.inference.profiles import Columns, InferredJoin, Profile

ValueSet = set[tuple[str, ...]]

_SAMPLED_CELLS = 600_000
_SAMPLED_ROWS = 100, 4000
"""The fewest and the most rows of a table's sample. All samples share `_SAMPLED_CELLS`."""
_READ_TOGETHER = 50
"""After this many tables, samples are read this many to a statement."""
_LOADED_KEYS = 30_000
"""A parent with up to this many rows has its keys read, and compared in Python."""
_COMPARED_ROWS = 200_000
_LARGEST_SCAN = 50_000_000
"""In rows. A larger table is not scanned to prove a key."""
_FAILED_SCANS = 4
"""After this many scans of a table have each disproved a key, no more keys are tried."""
_PLACEHOLDER = re.compile(r"[0-]*|0{8,}[a-z]+|-1|-9+|9{4,}|none|null|n/a|unknown", re.IGNORECASE)
"""What people write for no row, where NULL is not allowed. Zeros may end in check letters."""
_WHOLE_FLOAT = re.compile(r"\.0*$")


@dataclass(frozen=True)
class Overlap:
    distinct: int
    """How many different values of the child were looked at."""
    found: int
    """How many of those values the parent has."""

    def reaches(self, share: float) -> bool:
        return self.found > 0 and self.found >= share * self.distinct


@dataclass(frozen=True)
class Sample:
    cells: dict[Column, Sequence[str | None]]
    rows: int
    is_whole: bool

    def tuples(self, columns: Columns) -> list[tuple[str, ...]]:
        """The rows that have no NULL in these columns."""
        rows = zip(*(self.cells.get(column, ()) for column in columns), strict=False)
        return [row for row in rows if None not in row]

    def could_be_key(self, columns: Columns) -> bool:
        values = set(self.tuples(columns))
        lengths = (len(text) for value in values for text in value)
        return len(values) == self.rows and max(lengths, default=0) <= probes.LONGEST_KEY


class Evidence:
    def __init__(self, session: Session, profiles: Sequence[Profile]) -> None:
        self._session = session
        columns = sum(len(profile.draft.source.columns) for profile in profiles)
        fewest, most = _SAMPLED_ROWS
        self._limit = max(fewest, min(most, _SAMPLED_CELLS // (columns + 1)))
        self.rows_seen: dict[TablePath, int] = {}
        self._samples: dict[Profile, Sample] = {}
        self._ahead = (
            s for s in profiles if s.draft.lacks_references and not s.draft.source.is_view
        )
        self._rows: dict[Profile, int] = {}
        self._unique: dict[tuple[Profile, frozenset[Column]], bool] = {}
        self._failed_scans = dict.fromkeys(profiles, 0)
        self._keys: dict[tuple[Profile, Columns], ValueSet] = {}

    def sample(self, table: Profile) -> Sample:
        if table not in self._samples and len(self._samples) >= TUNING.batch(_READ_TOGETHER):
            self._read_ahead()
        if table not in self._samples:
            self._samples[table] = self._read(table, tuple(table.names), self._limit)
        return self._samples[table]

    def values(self, table: Profile, columns: Columns) -> ValueSet:
        """The different values in the table's first rows."""
        return set(self.sample(table).tuples(columns))

    def rows(self, table: Profile) -> int:
        if (sample := self.sample(table)).is_whole:
            return sample.rows
        if table not in self._rows:
            counting = probes.row_counts(self._session.dialect, [table.path], _LARGEST_SCAN)
            self._rows[table] = (self._fetch(counting) or [(0, _LARGEST_SCAN)])[0][1]
        return self._rows[table]

    def is_unique(self, table: Profile, columns: Columns) -> bool:
        """Whether the columns are unique in the whole table, and never NULL."""
        if any(set(key) <= set(columns) for key in table.declared_keys):
            return True
        cache_key = table, frozenset(columns)
        if cache_key not in self._unique:
            sample = self.sample(table)
            self._unique[cache_key] = sample.could_be_key(columns) and (
                sample.is_whole or self._scan(table, columns)
            )
        return self._unique[cache_key]

    def is_unique_but_for_copies(self, table: Profile, columns: Columns) -> bool:
        """Whether only identical rows repeat the columns, as in an export that was loaded twice."""
        sample = self.sample(table)
        rows = set(zip(*sample.cells.values(), strict=True))
        if len(set(sample.tuples(columns))) != len(rows) or self.rows(table) > _COMPARED_ROWS:
            return False
        side, others = (table.path, columns), table.draft.shown
        return (
            self._fetch(probes.shared_by_different_rows(self._session.dialect, side, others)) == []
        )

    def overlap(self, child: Profile, link: InferredJoin, *, thorough: bool) -> Overlap:
        """How many of the child's values the parent has in `link.to`, which must be unique.

        Unless `thorough`, the child's sample may stand for the whole table.
        """
        values = self.values(child, link.columns)
        is_enough = self.sample(child).is_whole or (not thorough and len(values) > 1)
        if is_enough and self.rows(link.parent) <= _LOADED_KEYS:
            keys = self._all_keys(link.parent, link.to)
            return Overlap(len(values) - len(placeholders(values - keys)), len(values & keys))
        sides = (child.path, link.columns), (link.parent.path, link.to)
        limit = _COMPARED_ROWS if thorough else self._limit
        counts = self._fetch(probes.overlap(self._session.dialect, *sides, limit))
        distinct, found = counts[0] if counts else (1, 0)
        return Overlap(max(found, distinct - len(placeholders(values))), found)

    def confirms(self, child: Profile, link: InferredJoin, share: float) -> bool:
        """Whether the parent has that share of the child's values, in a sample and thoroughly."""
        return all(self.overlap(child, link, thorough=t).reaches(share) for t in (False, True))

    def _all_keys(self, table: Profile, columns: Columns) -> ValueSet:
        if (table, columns) not in self._keys:
            sample = self.sample(table)
            if not sample.is_whole:
                sample = self._read(table, columns, _LOADED_KEYS)
            self._keys[table, columns] = set(sample.tuples(columns))
        return self._keys[table, columns]

    def _scan(self, table: Profile, columns: Columns) -> bool:
        if self._failed_scans[table] >= _FAILED_SCANS or self.rows(table) >= _LARGEST_SCAN:
            return False
        faults = self._fetch(probes.duplicate_or_null(self._session.dialect, (table.path, columns)))
        self._failed_scans[table] += faults != []
        return faults == []

    def _read_ahead(self) -> None:
        """On a wide schema, a statement for each table would take most of the time."""
        unread = (table for table in self._ahead if table not in self._samples)
        tables = list(islice(unread, TUNING.batch(_READ_TOGETHER)))
        sides = {table: tuple(table.names) for table in tables if table.names}
        self._samples |= self._read_each(sides, self._limit)

    def _read(self, table: Profile, columns: Columns, limit: int) -> Sample:
        samples = self._read_each({table: columns} if columns else {}, limit)
        # As if it had one row of NULLs, which supports nothing.
        return samples.get(table, Sample({}, 1, True))

    def _read_each(self, sides: Mapping[Profile, Columns], limit: int) -> dict[Profile, Sample]:
        """A sample of each table, by one statement. Empty if any table cannot be read."""
        listed = [(table.path, columns) for table, columns in sides.items()]
        dialect = self._session.dialect
        fetched = self._fetch(probes.first_rows(dialect, listed, limit + 1)) if sides else None
        if fetched is None:
            return {}
        parts: list[Rows] = [[] for _ in sides]
        for row in fetched:
            parts[row[0]].append(row[1:])
        samples = {}
        for (table, columns), rows in zip(sides.items(), parts, strict=True):
            self.rows_seen.setdefault(table.path, len(rows))
            cells = zip(columns, zip(*rows, strict=True), strict=False)
            samples[table] = Sample(
                {c: _plain(c, t) for c, t in cells}, len(rows), len(rows) <= limit
            )
        return samples

    def _fetch(self, statement: Statement) -> Rows | None:
        """The rows, or None on an error, as one unreadable table must not make `connect` fail."""
        try:
            return self._session.fetch(statement)
        except LimitReached:
            raise
        except Error:
            self._session.resume()
            return None


def placeholders(values: ValueSet) -> ValueSet:
    return {value for value in values if len(value) == 1 and _PLACEHOLDER.fullmatch(value[0])}


def _plain(column: Column, texts: Sequence[str | None]) -> Sequence[str | None]:
    """7.0 as 7, since the engine finds them equal."""
    if column.kind not in NUMBERS or column.kind is Kind.INTEGER:
        return texts
    return [text and _WHOLE_FLOAT.sub("", text) for text in texts]


def try_fetch(session: Session, statement: Statement) -> Rows | None:
    """The statement's rows, or None if it fails for another reason than the deadline."""
    try:
        return session.fetch(statement)
    except Error:
        session.deadline.check()
        session.resume()
        return None
