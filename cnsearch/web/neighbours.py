"""One row, and the rows that it joins, read along all foreign keys at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cnsearch.answers.model import Display
from cnsearch.engines.catalogue import Column
from cnsearch.errors import Error, LimitReached, unknown
from cnsearch.schema.labels import is_link
from cnsearch.schema.model import Key, Step, Table
from cnsearch.source.snapshot import Snapshot
from cnsearch.sql.lookups import Lookup, Values
from cnsearch.web.addresses import key_of, masked_key, parse_address, replace_hidden

_ALIKE_ROWS = 10_000
"""How many rows of a table with no key are read to find one among them."""


@dataclass(frozen=True)
class Neighbours:
    steps: tuple[Step, ...]
    """One, or two if they lead through a table that only links."""
    paths: Sequence[tuple[Display, ...]]
    """A row for each step."""
    has_more: bool


class Explorer:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._schema = snapshot.schema
        self._lookups = snapshot.lookups

    def find(self, name: str, address: str) -> Display | None:
        if (table := self._schema.tables.get(name)) is None:
            raise unknown("table", name, self._schema.tables)
        masked = parse_address(address, table)
        key = replace_hidden(table, masked)
        requests = self._lookups.by_key(table, [key], _selected(table))
        try:
            found = self._fetch(requests, dict.fromkeys(requests, _ALIKE_ROWS))
        except LimitReached:
            raise
        except Error:  # the engine's own words would quote the text, and blame the schema
            raise Error(f"The key does not fit the types of {name}'s key.") from None
        rows = (self._row(lookup.table, texts) for lookup, _, texts in found)
        alike = {masked_key(row): row for row in rows if replace_hidden(table, key_of(row)) == key}
        if masked in alike:
            return alike[masked]
        # The mask is another process's, so only what is shown can tell which row is meant.
        if len(alike) > 1:
            raise Error(f"Several rows of {name} differ only in hidden columns. Search again.")
        return next(iter(alike.values()), None)

    def neighbours(self, row: Display, most: int) -> list[Neighbours]:
        """What the row refers to, then what refers to it, with at most `most` rows of each."""
        steps = sorted(self._schema.steps(row.table), key=lambda step: not step.upward)
        near = self._follow([(row, step) for step in steps], most + 1)
        onward = [
            (link, step)
            for first, rows in zip(steps, near, strict=True)
            for link in rows[:most]
            for step in self._beyond(first)
        ]
        far = {
            (id(link), step): rows
            for (link, step), rows in zip(onward, self._follow(onward), strict=True)
        }
        found = []
        for first, rows in zip(steps, near, strict=True):
            rows, has_more = rows[:most], len(rows) > most
            through = [
                Neighbours((first, step), paths, has_more)
                for step in self._beyond(first)
                if (paths := [(link, end) for link in rows for end in far[id(link), step][:1]])
            ]
            found += through
            if len({id(path[0]) for each in through for path in each.paths}) < len(rows):
                found.append(Neighbours((first,), [(each,) for each in rows], has_more))
        return found

    def _beyond(self, first: Step) -> list[Step]:
        if not is_link(self._schema, first.target):
            return []
        return [step for step in self._schema.steps(first.target) if step is not first.reverse]

    def _follow(
        self, starts: Sequence[tuple[Display, Step]], most: int | None = None
    ) -> list[list[Display]]:
        """The rows that each start leads to, in key order."""
        places: dict[Lookup, dict[Values, list[int]]] = {}
        for place, (row, step) in enumerate(starts):
            values = tuple(row.texts[column] for column in step.source_columns)
            if None not in values:
                asked = places.setdefault(self._lookups.along(step), {})
                asked.setdefault(values, []).append(place)
        # Two steps may share a lookup, and one with many rows must not use up the other's limit.
        keys: list[dict[Key, None]] = [{} for _ in starts]
        for batch in _one_value_each(places) if most else [places]:
            requests = {lookup: list(asked) for lookup, asked in batch.items()}
            limits = dict.fromkeys(requests, most) if most else {}
            for lookup, values, texts in self._fetch(requests, limits):
                for place in places[lookup][values]:
                    keys[place][tuple(texts[column] for column in lookup.table.identity)] = None
        tables = [step.target for _, step in starts]
        rows = self._read([(t, key) for t, each in zip(tables, keys, strict=True) for key in each])
        return [
            [rows[table, key] for key in sorted(each, key=table.order) if (table, key) in rows]
            for table, each in zip(tables, keys, strict=True)
        ]

    def _read(self, wanted: Sequence[tuple[Table, Key]]) -> dict[tuple[Table, Key], Display]:
        requests: dict[Lookup, list[Values]] = {}
        for table in dict.fromkeys(table for table, _ in wanted):
            keys = list(dict.fromkeys(key for each, key in wanted if each is table))
            requests |= self._lookups.by_key(table, keys, _selected(table))
        rows = (self._row(lookup.table, texts) for lookup, _, texts in self._fetch(requests, {}))
        return {(row.table, key_of(row)): row for row in rows}

    def _fetch(
        self, requests: Mapping[Lookup, Sequence[Values]], limits: Mapping[Lookup, int]
    ) -> list[tuple[Lookup, Values, dict[Column, str | None]]]:
        return [
            (lookup, requests[lookup][at], dict(zip(lookup.selected, row[1:], strict=False)))
            for lookup, found in self._snapshot.look_up(requests, limits).items()
            for row, at in zip(found.rows, found.positions, strict=True)
        ]

    def _row(self, table: Table, texts: dict[Column, str | None]) -> Display:
        return Display(table, texts, {}, frozenset(), 0, is_link(self._schema, table))


def _one_value_each(
    places: Mapping[Lookup, Mapping[Values, list[int]]],
) -> Iterator[dict[Lookup, dict[Values, list[int]]]]:
    for number in range(max(map(len, places.values()), default=0)):
        yield {
            lookup: dict([list(asked.items())[number]])
            for lookup, asked in places.items()
            if number < len(asked)
        }


def _selected(table: Table) -> tuple[Column, ...]:
    return tuple(dict.fromkeys(table.fields + table.columns))
