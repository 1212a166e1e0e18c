"""How well each row of a table fits each word, for the default ranker. A good fit is about 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cnsearch.engines.catalogue import Column, Kind
from cnsearch.matching.arrays import Integers
from cnsearch.matching.inverter import ColumnStatistics
from cnsearch.matching.matches import Matches
from cnsearch.matching.table_matches import Places, TableMatches
from cnsearch.networks.network import each_word
from cnsearch.ranking.base import ROW_UNIT, RowScores, row_units
from cnsearch.ranking.company import Company, company
from cnsearch.ranking.grades import GradedScores, graded
from cnsearch.schema.labels import is_like_a_name, is_serial, is_year, label_columns
from cnsearch.schema.model import Table

Scores = NDArray[np.float64]

_IN_ORDER = 1.1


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


class Fit:
    def __init__(self, matches: Matches, found: TableMatches, signals: Signals) -> None:
        self._matches = matches
        self._found = found
        self._signals = signals
        self._attended: dict[int, Places] = {}
        self.named: dict[int, float] = {}
        """For each word that names the table or a column, the score of any row."""
        for naming in found.namings:
            score = signals.schema_word * (0.8 if naming.column else 1) * (1 + naming.share) / 2
            for word in each_word(naming.words):
                self.named[word] = max(self.named.get(word, 0), score)

    def row_scores(self) -> RowScores:
        """A word counts for its best cell, or as a name."""
        found, count = self._found, len(self._found.words)
        named = {word: round(score * ROW_UNIT) for word, score in self.named.items()}
        if found.is_many:
            words = {w: graded(self._score, self._traits(w), named.get(w, 0)) for w in found.hits}
            return GradedScores(found, words, sum(named.values()))
        total = np.full(count, sum(units for w, units in named.items() if w not in found.hits))
        for word, places in found.hit_places.items():
            best = np.full(count, named.get(word, 0))
            np.maximum.at(best, places, self._score(*self._traits(word)))
            total += best
        return RowScores(total, sum(named.values()))

    def attend_to(self, places: Sequence[int]) -> None:
        """Have `occurrences` be quick for these rows, and know no others."""
        is_wanted = np.zeros(len(self._found.words), np.bool_)
        is_wanted[[place for place in places if place >= 0]] = True
        every = self._found.hit_places.items()
        self._attended = {word: np.flatnonzero(is_wanted.take(at)) for word, at in every}

    def occurrences(self, word: int, place: int) -> Places:
        """Which occurrences of the word are in that row."""
        places = self._found.hit_places.get(word, np.empty(0, np.intp))
        if (among := self._attended.get(word)) is None:
            return np.flatnonzero(places == place)
        return np.asarray(among[places[among] == place])

    def factors(self, word: int, occurrences: Places) -> dict[str, Scores]:
        """The factors of the score of some occurrences. Those that are all 1 may be left out."""
        return self._factors(*[each[occurrences] for each in self._traits(word)])

    def _traits(self, word: int) -> list[Integers]:
        """All that the score of each occurrence depends on, as `_factors` takes it."""
        found = self._found
        hits = found.hits[word]
        traits: list[Integers] = [hits.postings.columns, hits.postings.lengths]
        traits += *self._company[word], hits.exact.view(np.uint8)
        return [*traits, found.importance[found.hit_places[word]]] if self._gain else traits

    def _score(self, *traits: Integers) -> NDArray[np.int64]:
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
        if (longest := runs.max()) > 1:
            # Each further word in order closes a part of the gap to a perfect fit, and goes beyond.
            closed = 1 - (1 - signals.order) ** np.arange(longest)
            factors["order"] = 1 + closed.take(runs - 1) * (_IN_ORDER / coverage - 1)
        if not exact.all():
            factors["form"] = 1 - signals.exactness * (exact == 0)
        if importance is not None:
            factors["importance"] = 1 + importance * self._gain
        return factors

    @cached_property
    def _company(self) -> dict[int, Company]:
        return company(self._matches.query, self._found)

    @cached_property
    def _gain(self) -> float:
        """For each step of importance."""
        if not self._found.importance.any():
            return 0
        return self._signals.importance / (8 * math.log2(2 + self._matches.rows))

    @cached_property
    def _columns(self) -> Scores:
        table = self._found.table
        is_named = any(each.column in (None, *table.key) for each in self._found.namings)
        telling = _telling(table, self._matches.statistics[table].columns, is_named)
        # A row whose key includes a reference is named only within the row that it refers to.
        is_dependent = any(column not in table.searched for column in table.key)
        standing = 1 - self._signals.independence * is_dependent
        roles = standing * (1 - self._signals.role * (1 - np.array(telling)))
        return np.asarray(roles * [table.weights.get(c.name, 1.0) for c in table.searched])


def _likely_label(table: Table, statistics: Sequence[ColumnStatistics]) -> list[Column]:
    """The first column of short texts that mostly differ. A scan measures only what is read."""
    for at, column in enumerate(table.searched):
        if column.kind is Kind.TEXT and column not in table.key:
            each = statistics[at]
            if 0 < each.words <= 12 * each.cells and each.distinct / each.cells > 0.5:
                return [column]
    return []


def _telling(table: Table, statistics: Sequence[ColumnStatistics], is_named: bool) -> list[float]:
    """For each column, from 0 to 1: how surely a match in it says that the row is the one meant.

    Any small number is the serial number of some row, so that tells only if the table `is_named`.
    """
    labels = label_columns(table) or _likely_label(table, statistics)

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
