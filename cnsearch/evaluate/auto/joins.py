"""The splits and semijoins of one search, each done once however many networks need it."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import compress

from cnsearch.evaluate.auto.domains import Domain, Listed, Rest
from cnsearch.evaluate.auto.links import Link, Links, Needs
from cnsearch.evaluate.auto.ranked import Ranked
from cnsearch.evaluate.auto.records import Record, Records
from cnsearch.evaluate.search import Search
from cnsearch.schema.model import Table

_REMEMBERED_ROWS = 3_000_000
_INDEXED_COST = 0.4
"""Of finding a row in the index, as a share of reading one from the engine."""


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
        rows = frozenset(records)
        if rows and rows not in self._listed:
            self._count(len(rows))
            self._listed[rows] = Listed(rows)
        return self._listed.get(rows)

    def split(self, domain: Domain, count: int) -> tuple[Listed | None, Domain | None]:
        """Up to `count` best rows, and the rest."""
        key = domain, min(count, len(domain) + 1)
        if key not in self._splits:
            rest: Domain | None
            if isinstance(domain, Rest):
                head, rest = domain.split(key[1], self.records)
            else:
                head, rest = domain.ranked[:count], self.listed(domain.ranked[count:])
            first = self.listed(head)
            self._splits[key] = first, rest
        return self._splits[key]

    def cost(self, link: Link, rows: Domain) -> float:
        """About how many rows are read for each of these that takes the step."""
        each = _INDEXED_COST if link.is_indexed else link.partners.fan_out
        if isinstance(rows, Rest):
            return each + link.needs_fields + _INDEXED_COST
        if (link, rows) in self._along:
            return 0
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
        at, needs = self._needs.get((link, rows), (-1, None))
        if at < 0 or (needs and at != self.links.rounds):
            needs = self.links.needs(link, rows.records)
            self._count(len(needs.unread) + len(needs.unknown) if needs else 0)
            self._needs[link, rows] = self.links.rounds, needs
        return needs

    def along(self, link: Link, rows: Listed) -> dict[int, Pairs]:
        """Where a step that `needs` nothing leads, by the tuple set of the rows that it reaches."""
        if (along := self._along.get((link, rows))) is None:
            by_words = defaultdict[int, tuple[list[Record], list[Record]]](lambda: ([], []))
            partners = map(link.partners.found.__getitem__, link.values_of(rows.records))
            for source, found in zip(rows.records, partners, strict=True):
                for target in found:
                    if target is not source:
                        sources, targets = by_words[target.words]
                        sources.append(source)
                        targets.append(target)
            self._count(sum([len(sources) for sources, _ in by_words.values()]))
            along = self._along[link, rows] = {w: Pairs(*sides) for w, sides in by_words.items()}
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
            sides = [list(compress(rows, kept)) for rows in pairs.sides]
            self._count(len(sides[0]))
            self._within[key] = pairs if all(kept) else Pairs(*sides) if sides[0] else None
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
