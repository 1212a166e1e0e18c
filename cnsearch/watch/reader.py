"""Finding how the database differs from the mirror, in one snapshot.

A reader compares states and replays no history. So however much it has missed, the next read gives
the net change, and a read that fails halfway has changed nothing.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import compress

from sqlglot import exp

from cnsearch.engines.base import Rows, Statement
from cnsearch.errors import Error
from cnsearch.schema.model import Key, Table
from cnsearch.source.snapshot import RowSnapshot
from cnsearch.sql.expressions import Alias
from cnsearch.watch.mirror import Mirror, size_of
from cnsearch.watch.rows import Edits, MirrorRow, pack, unpack

Suspects = Mapping[Table, Collection[Key] | None]
"""The keys of the rows that may have changed, or None for all the rows of a table."""

_KEYS_AT_ONCE = 10_000


class BrokenKey(Error):
    def __init__(self, table: Table) -> None:
        super().__init__(
            f"The key of {table.name} ({', '.join(table.primary_key)}) is NULL or repeated. "
            "Give the table a primary_key in the configuration that tells its rows apart."
        )
        self.table = table


class DiffReader:
    def __init__(self, snapshot: RowSnapshot, mirror: Mirror) -> None:
        self._snapshot = snapshot
        self._mirror = mirror
        self._size = 0

    def edits(self, suspects: Suspects) -> Edits:
        edits: Edits = {}
        for table, keys in suspects.items():
            encoder, held = self._mirror.encoders[table], self._mirror.rows[table]
            if keys is None:
                changed, found = self._compare(table, self._scan(table))
                gone = held.keys() - found
            else:
                changed, found = self._compare(table, self._look_up(table, list(keys)))
                rows = (dict(zip(table.key, key, strict=True)) for key in keys)
                asked = encoder.keys(tuple(map(row.get, encoder.columns)) for row in rows)
                gone = {key for key in asked if key in held and key not in found}
            edits[table] = changed | dict.fromkeys(gone)
        return edits

    def _compare(
        self, table: Table, batches: Iterable[Rows]
    ) -> tuple[dict[bytes, MirrorRow | None], Collection[bytes]]:
        """The rows that differ from the mirror's, and the keys of all the rows that were read."""
        encoder, held = self._mirror.encoders[table], self._mirror.rows[table]
        changed: dict[bytes, MirrorRow] = {}
        copies: Counter[bytes] = Counter()
        for rows in batches:
            keys = encoder.keys(rows)
            copies.update(keys)
            pairs = zip(map(held.get, keys), rows, strict=True)
            differs = [old is None or old.cells != pack(cells) for old, cells in pairs]
            records = encoder.records(list(compress(keys, differs)), list(compress(rows, differs)))
            changed.update((record.key, record) for record in records)
            self._size += sum(size_of(record) for record in records if record.key not in held)
            self._mirror.budget.check(self._size)
        if not table.key:
            for key, count in copies.items():
                if (record := changed.get(key) or held[key]).copies != count:
                    changed[key] = record.with_copies(count)
        elif copies.total() > len(copies) or any(None in unpack(key) for key in changed):
            raise BrokenKey(table)
        return dict(changed), copies.keys()

    def _scan(self, table: Table) -> Iterator[Rows]:
        row = Alias(self._snapshot.dialect, table, "t")
        select = exp.select(*row.texts(self._mirror.encoders[table].columns)).from_(row.source())
        return self._snapshot.stream(Statement(self._snapshot.dialect.render(select)))

    def _look_up(self, table: Table, keys: list[Key]) -> Iterator[Rows]:
        """Two keys that differ only in what the engine ignores find one row, which counts once."""
        columns, rows = self._mirror.encoders[table].columns, set()
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            requests = self._snapshot.lookups.by_key(
                table, keys[start : start + _KEYS_AT_ONCE], columns
            )
            for found in self._snapshot.look_up(requests).values():
                rows |= {row[1:] for row in found.rows}
        yield list(rows)
