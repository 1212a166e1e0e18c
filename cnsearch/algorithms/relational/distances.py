"""Shortest distances between rows, by one round of joins for each hop (book section 2.4).

The engine joins, leaves out the rows that are not wanted, and groups by the nearest origin. The
book keeps each round in temporary tables. Here its keys come back, and go out again as parameters.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.joining import batched, by_select, streamed
from cnsearch.errors import LimitReached
from cnsearch.networks.network import Network, Node
from cnsearch.runtime.groups import grouped
from cnsearch.runtime.pacing import in_order, paced
from cnsearch.schema.model import Key, KeyOrder, Step, Table
from cnsearch.sql.joins import Members
from cnsearch.sql.neighbours import neighbours_statement
from cnsearch.sql.network_joins import network_statement

MAX_DISTANCES = 3_000_000

_STEPS_AT_ONCE = 24
_ROWS_AT_ONCE = 16_384

RowId = tuple[Table, Key]


class ShortestPath(NamedTuple):
    """A shortest way from `row` to `origin`."""

    row: RowId
    origin: RowId
    distance: int = 0
    onward: "tuple[Step, ShortestPath] | None" = None

    def extended(self, step: Step, row: RowId) -> "ShortestPath":
        return ShortestPath(row, self.origin, self.distance + 1, (step.reverse, self))


def row_order(row: RowId) -> tuple[str, KeyOrder]:
    return row[0].name, row[0].order(row[1])


class Distances:
    def __init__(self, search: Search, limit: int) -> None:
        self._search = search
        self.limit = limit
        self._count = 0
        self._deadline = search.deadline
        self.found: dict[RowId, tuple[int, int]] = {}
        """The words and the place of each row that has been reached."""

    def holders(self, word: int) -> list[RowId]:
        """The rows that hold the word."""
        search, rows = self._search, dict[RowId, None]()
        for table in search.matches.tables:
            for words in paced(search.matches.tuple_sets[table], self._deadline):
                if words >> word & 1:
                    for keys in batched(self._list(table, words), _ROWS_AT_ONCE):
                        rows |= dict.fromkeys(filter(None, self._meet(table, keys)))
        return list(rows)

    def nearest(
        self, origins: Iterable[RowId], within: Iterable[RowId] | None = None
    ) -> dict[RowId, ShortestPath]:
        """For each row in range, the way to its nearest origin (Algorithm 14, PairRoot).

        Of origins that are equally near, it is the first by table and key.
        """
        paths = {row: ShortestPath(row, row) for row in self.in_order(origins)}
        frontier, allowed = list(paths), None if within is None else list(within)
        for _ in range(self.limit):
            if allowed is None:
                seen = grouped(paths)
                targets = {t: Members(seen.get(t, ()), negated=True) for t in self._search.schema}
            else:
                targets = _only(row for row in paced(allowed, self._deadline) if row not in paths)
            reached: dict[RowId, ShortestPath] = {}
            for source, step, row in self._expand(frontier, targets, first_only=True):
                if row not in reached:
                    reached[row] = paths[source].extended(step, row)
            paths |= reached
            frontier = list(reached)  # still in the order of their origins
        return paths

    def pairs(
        self, origins: Iterable[RowId], within: Iterable[RowId]
    ) -> dict[RowId, dict[RowId, ShortestPath]]:
        """For each row in range, the way to every origin in range (Algorithm 11, Pair)."""
        paths = {row: {row: ShortestPath(row, row)} for row in self.in_order(origins)}
        frontier, targets = {row: list(ways.values()) for row, ways in paths.items()}, _only(within)
        for _ in range(self.limit):
            reached: dict[RowId, list[ShortestPath]] = {}
            for source, step, row in self._expand(list(frontier), targets, first_only=False):
                known = paths.setdefault(row, {})
                self._spend(len(frontier[source]))
                for path in frontier[source]:
                    if path.origin not in known:  # or a way at least as short was found before
                        known[path.origin] = path.extended(step, row)
                        reached.setdefault(row, []).append(known[path.origin])
            frontier = reached
        return paths

    def in_order(self, rows: Iterable[RowId]) -> Iterator[RowId]:
        """The rows, sorted by table and key."""
        return in_order(list(rows), row_order, self._deadline)

    def _expand(
        self, frontier: Sequence[RowId], targets: Mapping[Table, Members], *, first_only: bool
    ) -> Iterator[tuple[RowId, Step, RowId]]:
        """The joins from the frontier, in its order and then by step and key, as engines differ."""
        search, keys = self._search, grouped(frontier)
        ranks = {row: rank for rank, row in enumerate(paced(frontier, self._deadline))}
        steps = [s for table in keys for s in search.schema.steps(table) if s.target in targets]
        joins = []
        for number, batch in enumerate(batched(steps, _STEPS_AT_ONCE)):
            dialect = search.snapshot.dialect
            statement = neighbours_statement(dialect, batch, keys, targets, first_only=first_only)
            with streamed(search, statement) as results:
                for arm, rows in (each for result in results for each in by_select(result).items()):
                    source, target = batch[arm].source, batch[arm].target
                    met = self._meet(target, [row[1 : 1 + len(target.identity)] for row in rows])
                    joins += [
                        (ranks[source, keys[source][int(row[0])]], number, arm, row_order(to), to)
                        for row, to in zip(rows, met, strict=True)
                        if to
                    ]
        for rank, number, arm, _, row in in_order(joins, lambda join: join[:4], self._deadline):
            yield frontier[rank], steps[number * _STEPS_AT_ONCE + arm], row

    def _list(self, table: Table, words: int) -> Sequence[Key]:
        members = self._search.members(table, words)
        if not members.negated:
            return members.keys
        alone = Network((Node(table, words, -1, None),))
        statement = network_statement(self._search.snapshot.prepared.shapes, alone, [members])
        keys: list[Key] = []
        with streamed(self._search, statement) as batches:
            for batch in batches:
                self._spend(len(batch))
                keys += batch
        return keys

    def _meet(self, table: Table, keys: Sequence[Key]) -> list[RowId | None]:
        """Record the rows in `found` and return them, with None for a row in no tuple set."""
        self._spend(len(keys))
        matches = self._search.matches
        found, rows = matches.tables.get(table), list[RowId | None]()
        for key, place in zip(keys, matches.places(table, keys), strict=True):
            words = 0 if not found else found.named if place < 0 else found.words.item(place)
            self.found[table, key] = words, place
            rows.append((table, key) if words in matches.tuple_sets[table] else None)
        return rows

    def _spend(self, distances: int) -> None:
        self._deadline.check()
        self._count += distances
        if self._count > MAX_DISTANCES:
            raise LimitReached(
                f"The search has measured more than {MAX_DISTANCES:,} distances. "
                "Lower the maximum size or use rarer words."
            )


def _only(rows: Iterable[RowId]) -> dict[Table, Members]:
    return {table: Members(keys) for table, keys in grouped(rows).items()}
