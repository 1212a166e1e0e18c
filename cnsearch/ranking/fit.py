"""How well each row of a table fits each word, for the default ranker. A good fit is about 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.index.build.inverter import ColumnStatistics
from cnsearch.index.codecs.arrays import Integers
from cnsearch.index.codecs.postings import LONGEST_CELL
from cnsearch.matching.bitmapped import BitmapMatches
from cnsearch.matching.listed import ListedMatches
from cnsearch.matching.matches import Matches
from cnsearch.matching.table_matches import NO_PLACES, Excerpt, Places
from cnsearch.networks.network import each_word
from cnsearch.ranking.base import ROW_UNIT, RowScores, Units, row_units
from cnsearch.ranking.ceilings import Ceilings
from cnsearch.ranking.cooccurrence import cooccurrences
from cnsearch.ranking.lazy_scores import LazyRowScores
from cnsearch.ranking.tabulated import tabulated
from cnsearch.runtime.caching import cached_property
from cnsearch.schema.bookkeeping import bookkeeping_columns, bookkeeping_tables, derivation
from cnsearch.schema.labels import (
    caption_columns,
    is_like_a_name,
    is_serial,
    is_year,
    label_columns,
)
from cnsearch.schema.model import Schema, Table
from cnsearch.schema.private import is_private_column

Scores = NDArray[np.float64]
_Traits = dict[int, tuple[Places, list[Integers]]]
"""For each word, the rows of its occurrences, and the arguments of `Fit._factors` for them."""

_IN_ORDER = 1.1
"""The factor that a long run of words in the query's order tends to."""
_NETWORK, _HALVING_BITS = 0.6, 16
"""The factor for an IP network that holds the address typed, which ranks it below the address
itself. The factor is half of `_NETWORK` for a network with `_HALVING_BITS` host bits."""
_BOOKKEEPING_COLUMN = 2 / 3
"""The share of a bookkeeping table's loss that a bookkeeping column has, in place of its role's."""


@dataclass(frozen=True)
class Signals:
    """The strength of each signal. 0 turns it off."""

    coverage: float = 0.6
    """The part of a word's score that depends on how much of its cell the query covers."""
    order: float = 0.35
    """How much each neighbour from the query makes up for the rest of the cell."""
    exactness: float = 0.2
    """The loss for matching only by stem, prefix or synonym."""
    role: float = 0.5
    """The loss for being in the least telling column, against the row's name."""
    independence: float = 0.05
    """The loss for being in a row whose key depends on another row."""
    importance: float = 0.15
    """The gain for being in a row that the whole database refers to."""
    schema_word: float = 1.0
    """The score of a word that names a table. A column's name earns four fifths of it."""
    join: float = 0.25
    """The cost of a join."""
    link: float = 0.4
    """The share of that cost which a link table's joins are spared."""
    hub: float = 0.1
    """The cost of two rows meeting in a third, for each doubling of the rows that refer to it."""
    bookkeeping: float = 0.9
    """The loss for being in a bookkeeping table, and the cost of such a row in a tree."""
    deletion: float = 0.9
    """The cost, for each word, of an answer that has a soft-deleted row."""


class Cell(NamedTuple):
    """An occurrence of a word, with the factors of its score."""

    column: Column
    factors: dict[str, float]


class Fit:
    def __init__(
        self,
        schema: Schema,
        matches: Matches,
        found: ListedMatches | BitmapMatches,
        signals: Signals,
    ) -> None:
        self._schema = schema
        self._matches = matches
        self._found = found
        self._signals = signals
        self._prepared: dict[int, tuple[_Traits, int]] = {}
        """For a place, the traits of an excerpt that has its row, and the row's number there."""
        self._standing = 1 - signals.bookkeeping * is_unasked_bookkeeping(
            schema, matches, found.table
        )
        self.named: dict[int, float] = {}
        """For each word that names the table or a column, the score of any row."""
        for naming in found.namings:
            score = signals.schema_word * (0.8 if naming.column else 1) * (1 + naming.share) / 2
            for word in each_word(naming.words):
                self.named[word] = max(self.named.get(word, 0), score * self._standing)
        self._least = {word: round(score * ROW_UNIT) for word, score in self.named.items()}
        self._unmatched = sum(self._least.values())

    def row_scores(self) -> RowScores:
        if isinstance(self._found, BitmapMatches):
            ceilings = Ceilings(self._matches.query, self._found, self._score, self._least)
            return LazyRowScores(self._found, self._rows, ceilings)
        return RowScores(self._rows(self._found.excerpt()), self._unmatched)

    def prepare(self, places: Sequence[int]) -> None:
        """Gather the hits of these matched rows in one pass, for later calls of `cells`."""
        if isinstance(self._found, BitmapMatches):
            traits = self._traits(self._found.excerpt(np.array(places)))
            self._prepared.update({place: (traits, at) for at, place in enumerate(places)})
        else:
            traits = self._traits(self._found.excerpt())
            self._prepared.update({place: (traits, place) for place in places})

    def cells(self, word: int, place: int) -> list[Cell]:
        """The word's occurrences in a matched row, by column. Factors of 1 may be left out."""
        if place not in self._prepared:
            self.prepare([place])
        every, number = self._prepared[place]
        rows, traits = every.get(word, (NO_PLACES, []))
        if not len(at := (rows == number).nonzero()[0]):
            return []
        columns = traits[0].take(at).tolist()
        factors = self._factors(*[each.take(at) for each in traits])
        return [
            Cell(self._found.table.searched[column], {k: f.item(n) for k, f in factors.items()})
            for column, n in sorted(zip(columns, range(len(at)), strict=True))
        ]

    def _rows(self, excerpt: Excerpt) -> Units:
        """Each row's score: the sum over the words of the best cell's score or the name's."""
        total = np.full(excerpt.size, self._unmatched)
        for word, (rows, traits) in self._traits(excerpt).items():
            self._matches.deadline.check()
            gains = np.zeros(excerpt.size, np.int64)
            np.maximum.at(gains, rows, tabulated(self._score, traits) - self._least.get(word, 0))
            total += gains
        return total

    def _traits(self, excerpt: Excerpt) -> _Traits:
        by_word, every = cooccurrences(self._matches.query, excerpt, self._matches.deadline), {}
        for word, hits in excerpt.hits.items():
            rows = hits.postings.rows
            traits: list[Integers] = [hits.postings.columns, hits.postings.lengths]
            traits += *by_word[word], hits.exact.view(np.uint8)
            if excerpt.importance is not None:
                traits.append(excerpt.importance.take(rows))
            every[word] = rows, traits
        return every

    def _score(self, *traits: Integers) -> Units:
        return row_units(math.prod(self._factors(*traits).values()))

    def _factors(
        self,
        columns: Integers,
        lengths: Integers,
        covered: Integers,
        runs: Integers,
        exact: Integers,
        importance: Integers | None = None,
    ) -> dict[str, Scores]:
        signals = self._signals
        coverage = 1 - signals.coverage * (1 - np.minimum(covered / lengths, 1))
        factors = {"column": self._columns.take(columns), "coverage": coverage}
        if (longest := int(np.maximum.reduce(runs))) > 1:
            # Each further word in order closes a part of the gap to a perfect fit, and goes beyond.
            closed = 1 - (1 - signals.order) ** np.arange(longest)
            factors["order"] = 1 + closed.take(runs - 1) * (_IN_ORDER / coverage - 1)
        if np.count_nonzero(exact) < len(exact):
            factors["form"] = 1 - signals.exactness * (exact == 0)
            if np.maximum.reduce(lengths) > LONGEST_CELL:
                bits = np.maximum(lengths, LONGEST_CELL) - LONGEST_CELL
                factors["network"] = np.where(bits, _NETWORK / (1 + bits / _HALVING_BITS), 1)
        if importance is not None:
            factors["importance"] = 1 + importance * self._gain
        return factors

    @cached_property
    def _gain(self) -> float:
        """The gain in score for each unit of `Importance`."""
        return self._signals.importance / (8 * math.log2(2 + self._matches.rows))

    @cached_property
    def _columns(self) -> Scores:
        table = self._found.table
        namings = self._found.namings
        is_named = any(each.is_of_table or each.column in table.key for each in namings)
        labels = label_columns(table) or _likely_label(
            table, self._matches.statistics[table].columns
        )
        named = {each.column for each in namings}
        minor = tuple(c for c in bookkeeping_columns(self._schema, table) if c not in named)
        return self._standing * _column_factors(table, labels, minor, is_named, self._signals)


def is_unasked_bookkeeping(schema: Schema, matches: Matches, table: Table) -> bool:
    """Whether the table is bookkeeping. One that the query names is what its author wants."""
    if table not in bookkeeping_tables(schema):
        return False
    found = matches.tables.get(table)
    return not (found and any(naming.is_of_table for naming in found.namings))


@lru_cache(maxsize=4096)
def _column_factors(
    table: Table,
    labels: tuple[Column, ...],
    minor: tuple[Column, ...],
    is_named: bool,
    signals: Signals,
) -> Scores:
    """`minor` are the bookkeeping columns that the query does not name."""
    # A row whose key includes a reference is named only within the row that it refers to.
    is_dependent = any(column not in table.searched for column in table.key)
    standing = 1 - signals.independence * is_dependent
    roles = standing * (1 - signals.role * (1 - np.array(_telling(table, labels, is_named))))
    is_minor = [c in minor and c not in labels for c in table.searched]
    roles = np.minimum(roles, 1 - _BOOKKEEPING_COLUMN * signals.bookkeeping * np.array(is_minor))
    return np.asarray(roles * [table.weights.get(c.name, 1.0) for c in table.searched])


def _likely_label(table: Table, statistics: Sequence[ColumnStatistics]) -> tuple[Column, ...]:
    """The first caption with short texts, or else the first short texts that mostly differ.

    A scan measures only what is read.
    """
    for column in caption_columns(table):
        each = statistics[table.searched.index(column)]
        if 0 < each.words <= 12 * each.cells:
            return (column,)
    for at, column in enumerate(table.searched):
        is_own = not (derivation(table, column) or is_private_column(table, column))
        if column.kind is Kind.TEXT and column not in table.key and is_own:
            each = statistics[at]
            if 0 < each.words <= 12 * each.cells and each.distinct / each.cells > 0.5:
                return (column,)
    return ()


def _telling(table: Table, labels: Sequence[Column], is_named: bool) -> list[float]:
    """For each column, from 0 to 1: how surely a match in it says that the row is the one meant.

    Any small number is some row's serial number, so that counts only if the query names the table.
    """

    def telling(column: Column) -> float:
        if column in labels:
            return 1
        if table.key == (column,):
            if is_serial(column) and not is_named:
                return 0.05
            return 0.8 if column.kind is Kind.TEXT else 0.6
        if column.kind is Kind.INTEGER and column not in table.key:
            return 0.7 if is_year(column) else 0
        return 0.6 if is_like_a_name(column) or column in table.key else 0.4

    return list(map(telling, table.searched))
