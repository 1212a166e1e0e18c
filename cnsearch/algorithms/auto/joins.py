"""The splits and semijoins of one search, each done once however many networks need it."""

from collections.abc import Iterable
from itertools import compress

from cnsearch.algorithms.auto.domains import Domain, Listed, Rest
from cnsearch.algorithms.auto.links import Link, Links, Needs
from cnsearch.algorithms.auto.ranked import Ranked
from cnsearch.algorithms.auto.records import Record, Records
from cnsearch.algorithms.base import Search
from cnsearch.schema.model import Step, Table

_REMEMBERED_ROWS = 3_000_000
_INDEXED_COST = 0.4
"""Of finding a row in the index, as a share of reading one from the engine."""
_UNASKED = -1, None


class Pairs:
    """The rows that a step joins, side by side: where it starts, and where it leads."""

    __slots__ = ("distinct", "sides")

    def __init__(self, sources: list[Record], targets: list[Record]) -> None:
        self.sides = sources, targets
        self.distinct: list[Listed | None] = [None, None]


class Joins:
    def __init__(self, search: Search) -> None:
        self.records = Records(search)
        self.links = Links(search, self.records)
        self._search = search
        self._whole: dict[tuple[Table, int], Rest] = {}
        self._forget()

    def whole(self, table: Table, words: int) -> Rest:
        if (table, words) not in self._whole:
            tuple_set = self._search.matches.tuple_sets[table][words]
            self._whole[table, words] = Rest(Ranked(self._search, tuple_set))
        return self._whole[table, words]

    def listed(self, records: Iterable[Record]) -> Listed | None:
        """The one domain that has these rows, if there are any."""
        if not (rows := frozenset(records)):
            return None
        if (listed := self._listed.get(rows)) is None:
            self._count(len(rows))
            listed = self._listed[rows] = Listed(rows)
        return listed

    def split(self, domain: Domain, count: int) -> tuple[Listed | None, Domain | None]:
        """Up to `count` best rows, and the rest."""
        key = domain, min(count, domain.size + 1)
        if key not in self._splits:
            rest: Domain | None
            if isinstance(domain, Rest):
                head, rest = domain.split(key[1], self.records)
            else:
                head, rest = domain.ranked[:count], self.listed(domain.ranked[count:])
            first = self.listed(head)
            self._splits[key] = first, rest
        return self._splits[key]

    def row_cost(self, step: Step) -> float:
        """`cost` for a row that the search has not met."""
        link = self.links[step]
        each = _INDEXED_COST if link.is_indexed else link.partners.fan_out
        return each + link.needs_fields + _INDEXED_COST

    def cost(self, link: Link, rows: Domain) -> float:
        """About how many rows are read for each of these that takes the step."""
        if isinstance(rows, Rest):
            return self.row_cost(link.step)
        if (link, rows) in self._along:
            return 0
        each = _INDEXED_COST if link.is_indexed else link.partners.fan_out
        at, cost = self._costs.get((link, rows), (-1, 0.0))
        if at != self.links.rounds:
            sample, found, cost = rows.sample, link.partners.found, 0
            for record in sample:
                if len(record.fields) < link.width:
                    cost += 1 + each
                elif link.values(record.fields) not in found:
                    cost += each
            cost /= len(sample)
            self._count(0)
            self._costs[link, rows] = self.links.rounds, cost
        return cost

    def needs(self, link: Link, rows: Listed) -> Needs | None:
        at, needs = self._needs.get((link, rows), _UNASKED)
        if at < 0 or (needs and at != self.links.rounds):
            if needs := self.links.needs(link, rows.records):
                self._count(rows.size)
            self._needs[link, rows] = self.links.rounds, needs
        return needs

    def along(self, link: Link, rows: Listed) -> dict[int, Pairs] | None:
        """Where a step leads, by the tuple set of the rows that it reaches. None if it `needs`."""
        if (along := self._along.get((link, rows))) is None:
            if self.needs(link, rows):
                return None
            along, found, values, count = {}, link.partners.found, link.values, 0
            for source in rows.records:
                for target in found[values(source.fields)]:
                    if target is source:
                        continue
                    count += 1
                    if pairs := along.get(target.words):
                        pairs.sides[0].append(source)
                        pairs.sides[1].append(target)
                    else:
                        along[target.words] = Pairs([source], [target])
            self._count(count)
            self._along[link, rows] = along
        return along

    def rows(self, pairs: Pairs, side: int) -> Listed:
        if (rows := pairs.distinct[side]) is None:
            rows = pairs.distinct[side] = self.listed(pairs.sides[side])
            assert rows is not None
        return rows

    def within(self, pairs: Pairs, side: int, domain: Domain) -> Pairs | None:
        """The pairs whose row on that side is in the domain, if there are any."""
        if domain is pairs.distinct[side] or (isinstance(domain, Rest) and not domain.after):
            return pairs
        key = pairs, side, domain
        if key not in self._within:
            kept = list(map(domain.holds, pairs.sides[side]))
            self._count(count := sum(kept))
            if 0 < count < len(kept):
                self._within[key] = Pairs(*[list(compress(rows, kept)) for rows in pairs.sides])
            else:
                self._within[key] = pairs if count else None
        return self._within[key]

    def _count(self, rows: int) -> None:
        self._remembered += rows + 1
        if self._remembered > _REMEMBERED_ROWS:
            self._forget()

    def _forget(self) -> None:
        self._remembered = 0
        self._listed: dict[frozenset[Record], Listed] = {}
        self._splits: dict[tuple[Domain, int], tuple[Listed | None, Domain | None]] = {}
        self._needs: dict[tuple[Link, Listed], tuple[int, Needs | None]] = {}
        self._costs: dict[tuple[Link, Listed], tuple[int, float]] = {}
        self._along: dict[tuple[Link, Listed], dict[int, Pairs]] = {}
        self._within: dict[tuple[Pairs, int, Domain], Pairs | None] = {}
