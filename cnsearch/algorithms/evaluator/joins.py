"""The splits and semijoins of one search, each done once however many networks need it."""

from collections.abc import Iterable
from itertools import compress

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.access_paths import AccessPath, AccessPaths, MissingData
from cnsearch.algorithms.evaluator.domains import Domain, ListedRows, RemainingRows
from cnsearch.algorithms.evaluator.ranked import RankedTupleSet
from cnsearch.algorithms.evaluator.records import RowRecord, RowRecords
from cnsearch.schema.model import Step, Table

_REMEMBERED_ROWS = 3_000_000
"""The caches are emptied when they refer to more rows than this. It bounds the memory."""
_INDEXED_COST = 0.4
"""The cost of finding a row in the index. Fetching one from the engine costs 1."""


class RowPairs:
    """The result of a join: parallel lists of source rows (side 0) and target rows (side 1)."""

    __slots__ = ("distinct", "sides")

    def __init__(self, sources: list[RowRecord], targets: list[RowRecord]) -> None:
        self.sides = sources, targets
        self.distinct: list[ListedRows | None] = [None, None]


class Joins:
    def __init__(self, search: Search) -> None:
        self.records = RowRecords(search)
        self.access_paths = AccessPaths(search, self.records)
        self.stats = search.stats
        self._search = search
        self._whole: dict[tuple[Table, int], RemainingRows] = {}
        self._forget()

    def whole(self, table: Table, words: int) -> RemainingRows:
        """The domain of a whole tuple set."""
        if (table, words) not in self._whole:
            tuple_set = self._search.matches.tuple_sets[table][words]
            self._whole[table, words] = RemainingRows(RankedTupleSet(self._search, tuple_set))
        return self._whole[table, words]

    def listed(self, records: Iterable[RowRecord]) -> ListedRows | None:
        """The one domain that has these rows, if there are any."""
        if not (rows := frozenset(records)):
            return None
        if (listed := self._listed.get(rows)) is None:
            self._count(len(rows))
            listed = self._listed[rows] = ListedRows(rows)
        return listed

    def common(self, rows: ListedRows, domain: Domain) -> ListedRows | None:
        """Those of `rows` that are in the domain, if there are any."""
        if isinstance(domain, ListedRows):
            return self.listed(rows.records & domain.records)
        return self.listed(filter(domain.holds, rows.records))

    def split(self, domain: Domain, count: int) -> tuple[ListedRows | None, Domain | None]:
        """Up to `count` best rows, and the rest."""
        key = domain, min(count, domain.size + 1)
        if key not in self._splits:
            rest: Domain | None
            if isinstance(domain, RemainingRows):
                head, rest = domain.split(key[1], self.records)
            else:
                head, rest = domain.ranked[:count], self.listed(domain.ranked[count:])
            first = self.listed(head)
            self._splits[key] = first, rest
        return self._splits[key]

    def row_cost(self, step: Step) -> float:
        """The estimated cost, in fetched rows, of taking the step from one new row."""
        access = self.access_paths[step]
        each = _INDEXED_COST if access.is_indexed else access.results.fan_out
        return each + access.needs_fields + _INDEXED_COST

    def cost(self, access: AccessPath, rows: Domain) -> float:
        """Like `row_cost`, but for the average of `rows`. A cached lookup is free."""
        if isinstance(rows, RemainingRows):
            return self.row_cost(access.step)
        return 0 if (access, rows) in self._along else self._sampled_cost(access, rows)

    def _sampled_cost(self, access: AccessPath, rows: ListedRows) -> float:
        each = _INDEXED_COST if access.is_indexed else access.results.fan_out
        at, cost = self._costs.get((access, rows), (-1, 0.0))
        if at != self.access_paths.sends:
            sample, found, cost = rows.sample, access.results.found, 0
            for record in sample:
                if len(record.fields) < access.width:
                    cost += 1 + each
                elif access.values(record.fields) not in found:
                    cost += each
            cost /= len(sample)
            self._count(0)
            self._costs[access, rows] = self.access_paths.sends, cost
        return cost

    def missing(self, access: AccessPath, rows: ListedRows) -> MissingData | None:
        """`AccessPaths.missing`, cached until the next statement."""
        at, missing = self._missing.get((access, rows), (-1, None))
        if at < 0 or (missing and at != self.access_paths.sends):
            if missing := self.access_paths.missing(access, rows.records):
                self._count(rows.size)
            self._missing[access, rows] = self.access_paths.sends, missing
        return missing

    def along(self, access: AccessPath, rows: ListedRows) -> dict[int, RowPairs] | None:
        """The pairs that a step joins, by the target's words. None while data is `missing`."""
        if (along := self._along.get((access, rows))) is None:
            if self.missing(access, rows):
                return None
            along, found, values, count = {}, access.results.found, access.values, 0
            for source in rows.records:
                for target in found[values(source.fields)]:
                    if target is source:
                        continue
                    count += 1
                    if pairs := along.get(target.words):
                        pairs.sides[0].append(source)
                        pairs.sides[1].append(target)
                    else:
                        along[target.words] = RowPairs([source], [target])
            self._count(count)
            self._along[access, rows] = along
        return along

    def rows(self, pairs: RowPairs, side: int) -> ListedRows:
        """The distinct rows on one side of the pairs."""
        if (rows := pairs.distinct[side]) is None:
            rows = pairs.distinct[side] = self.listed(pairs.sides[side])
            assert rows is not None
        return rows

    def within(self, pairs: RowPairs, side: int, domain: Domain) -> RowPairs | None:
        """The pairs whose row on `side` is in the domain, if there are any."""
        if domain is pairs.distinct[side] or (
            isinstance(domain, RemainingRows) and not domain.after
        ):
            return pairs
        key = pairs, side, domain
        if key not in self._within:
            kept = list(map(domain.holds, pairs.sides[side]))
            self._count(count := sum(kept))
            if 0 < count < len(kept):
                self._within[key] = RowPairs(*[list(compress(rows, kept)) for rows in pairs.sides])
            else:
                self._within[key] = pairs if count else None
        return self._within[key]

    def _count(self, rows: int) -> None:
        self._remembered += rows + 1
        if self._remembered > _REMEMBERED_ROWS:
            self._forget()

    def _forget(self) -> None:
        self._remembered = 0
        self._listed: dict[frozenset[RowRecord], ListedRows] = {}
        self._splits: dict[tuple[Domain, int], tuple[ListedRows | None, Domain | None]] = {}
        self._missing: dict[tuple[AccessPath, ListedRows], tuple[int, MissingData | None]] = {}
        self._costs: dict[tuple[AccessPath, ListedRows], tuple[int, float]] = {}
        self._along: dict[tuple[AccessPath, ListedRows], dict[int, RowPairs]] = {}
        self._within: dict[tuple[RowPairs, int, Domain], RowPairs | None] = {}
