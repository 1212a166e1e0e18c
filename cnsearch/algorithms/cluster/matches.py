"""The tuple sets of a query as a relation in the cluster. The driver has their sizes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from cnsearch.algorithms.cluster.batch_matcher import BatchMatcher, SearchedRow
from cnsearch.algorithms.cluster.census import Census
from cnsearch.algorithms.cluster.confirm import HITS, confirm_rows, stop_phrases
from cnsearch.algorithms.cluster.relations import step_number
from cnsearch.engines.spark.engine import ClusterSession, Frame
from cnsearch.errors import Error
from cnsearch.index.build.importance import importance_of, reference_weights
from cnsearch.matching.matches import Matches
from cnsearch.matching.needles import needles
from cnsearch.matching.table_matches import EXCLUDED
from cnsearch.networks.network import each_word
from cnsearch.query.model import Term
from cnsearch.runtime.groups import grouped
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Table

MAX_COLLECTED = 100_000
"""The most matched rows that are brought to the driver."""


class ClusterMatches(Matches):
    """Matches that stay in the cluster.

    If a caller needs the rows, and they are few, they are fetched.
    """

    def __init__(self, session: ClusterSession, census: Census, matcher: BatchMatcher) -> None:
        self.query = matcher.query
        self.statistics = census.statistics
        self.rows = sum(each.rows for each in self.statistics.values())
        self.census = census
        self.session = session
        self.deadline = session.deadline
        self._unlisted = matcher.matches({}).tables
        self.named = {table: found.named for table, found in self._unlisted.items()}
        """The words that every row of a table holds, or `EXCLUDED`."""
        self.sets: dict[Table, set[int]] = {}
        """For each table that has hits, the `words` of its rows."""
        self._holders = Counter[tuple[Table, int]]()
        self._whole_cells: set[object] = set()
        self.matched = 0
        """How many rows have a word in a cell."""
        if len(matcher.tables):
            measured = replace(matcher, statistics=census.measured(()))
            self._hits = session.keep(self._confirmed(measured))
            self._count(matcher)
        self.matcher = replace(matcher, holders=dict(self._holders))

    def __getattr__(self, name: str) -> Any:
        """The other attributes of `Matches` need the rows themselves, so come from `listed`."""
        if name == "listed" or name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.listed, name)

    @cached_property
    def missing(self) -> int:
        held = [1 << word for _, word in self._holders]
        for table, found in self._unlisted.items():
            held += [naming.words for naming in found.namings if self.statistics[table].rows]
        return self.query.all_words & ~int(np.bitwise_or.reduce([0, *held]))

    @cached_property
    def held_in(self) -> set[Table]:
        """The tables that have a word in a cell."""
        return {table for table, _ in self._holders}

    def fills_a_cell(self, term: Term) -> bool:
        return term.tokens in self._whole_cells

    def holders(self, table: Table, word: int) -> int:
        return self._holders[table, word]

    def with_references(self) -> Frame:
        """The hits, each with the weighted number of the rows that refer to it, as `refs`."""
        f, relations = self.session.functions, self.census.relations
        rows = {table: each.rows for table, each in self.statistics.items()}
        weights = {
            step: weight
            for table in self.held_in
            for step, weight in reference_weights(self.matcher.schema, table, rows).items()
        }
        plain = self._hits.withColumn("refs", f.lit(0.0))
        if not weights:
            return plain
        is_referred_to = f.col("t").isin(sorted({relations.numbers[s.source] for s in weights}))
        entries = [f.lit(each) for s, w in weights.items() for each in (step_number(s), float(w))]
        counts = relations.by_step([step.reverse for step in weights]).groupBy("step", "value")
        counts = counts.count().withColumn("step", f.col("step").bitwiseXOR(1))
        referred = self._hits.where(is_referred_to)
        join_values = referred.select("t", "key", f.explode("join_values").alias("step", "value"))
        weighted = f.col("count") * f.element_at(f.create_map(*entries), f.col("step"))
        totals = join_values.join(counts, ["step", "value"]).groupBy("t", "key")
        joined = referred.join(totals.agg(f.sum(weighted).alias("refs")), ["t", "key"], "left")
        return joined.fillna(0.0, ["refs"]).unionByName(plain.where(~is_referred_to))

    @cached_property
    def listed(self) -> Matches:
        """The same matches, with their rows fetched into the driver."""
        if self.matched > (most := min(MAX_COLLECTED, TUNING.max_rows_read)):
            raise Error(
                f"The words are in {self.matched:,} rows. This needs them in the driver, "
                f"which takes {most:,}. Use rarer words, or search with "
                "the algorithm auto and the ranker default, size or discover2."
            )
        if not self.matched:
            return self.of_rows({})
        matched = self.with_references().where("held != 0 OR words < 0")
        found = self.session.collect(matched.select("t", "key", "cells", "refs"), "list matches")
        importance = importance_of(np.array([row[3] for row in found], float)).tolist()
        rows = grouped(
            (self.matcher.tables[number], SearchedRow(tuple(key), cells, each))
            for (number, key, cells, _), each in zip(found, importance, strict=True)
        )
        return self.of_rows(rows)

    def of_rows(self, rows: Mapping[Table, Sequence[SearchedRow]]) -> Matches:
        in_order = {t: sorted(some, key=lambda row: t.order(row.key)) for t, some in rows.items()}
        return self.matcher.matches(in_order)

    def _confirmed(self, matcher: BatchMatcher) -> Frame:
        whole = [table for table, words in self.named.items() if words not in (0, EXCLUDED)]
        wanted = needles(self.query, matcher.language)
        rows = self.census.by_row(self.census.relations.candidates(wanted, whole, self.query))
        if not all(table.key for table in matcher.tables):  # equal rows are one row
            rows = rows.dropDuplicates(["t", "key"])
        return rows.mapInArrow(partial(confirm_rows, matcher), HITS)

    def _count(self, matcher: BatchMatcher) -> None:
        phrases = stop_phrases(self.query)
        counts = self._hits.groupBy("t", "words", "held", "fills").count()
        for number, words, held, fills, rows in self.session.collect(counts, "find the words"):
            table = matcher.tables[number]
            self.sets.setdefault(table, set()).add(words)
            self._holders.update({(table, word): rows for word in each_word(held)})
            self._whole_cells.update(phrases[int(at)] for at in fills.split())
            self.matched += rows if held or words == EXCLUDED else 0
