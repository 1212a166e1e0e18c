"""Any algorithm, on matches that stay in a cluster."""

from dataclasses import dataclass, replace
from typing import cast

from cnsearch.algorithms.base import Algorithm, Evaluation, Search
from cnsearch.algorithms.cluster.batch_matcher import SearchedRow
from cnsearch.algorithms.cluster.levels import RANKERS, Levels
from cnsearch.algorithms.cluster.matches import ClusterMatches
from cnsearch.algorithms.top import Top
from cnsearch.engines.catalogue import Column
from cnsearch.errors import LimitReached
from cnsearch.runtime.groups import grouped
from cnsearch.schema.model import Key, Table

_VALUES_SECONDS = 30
"""Seconds after the time limit for reading the answers' values, which takes a Spark job."""

_Cells = dict[tuple[Table, Key], dict[Column, str | None]]


@dataclass(frozen=True)
class InCluster(Algorithm):
    """Runs `Levels` in place of `algorithm` if it can, and else lists the matched rows for it."""

    name = "in-cluster"

    algorithm: Algorithm

    def new_top(self, k: int | None) -> Top:
        return self.algorithm.new_top(k)

    def run(self, search: Search) -> None:
        self.algorithm.run(search)

    def evaluate(self, search: Search) -> Evaluation:
        matches, ranker = cast(ClusterMatches, search.matches), search.ranker
        if not self.algorithm.has_cluster_form or (ranker and type(ranker) not in RANKERS):
            evaluation = self.algorithm.evaluate(search)
            return replace(evaluation, cells=_read_cells(search, matches))
        limit, importance = None, dict[tuple[Table, Key], int]()
        try:
            Levels(search, matches, self.algorithm.only_network, importance).run()
        except LimitReached as reached:
            limit = reached
        if not (cells := _read_cells(search, matches)):
            return Evaluation(matches, search.top, limit=limit, cells=cells)
        # The answers' own rows are enough to mark the words and to explain the scores.
        read = matches.matcher.columns
        rows = grouped(
            (table, SearchedRow(key, [texts[c] for c in read(table)], importance[table, key]))
            for (table, key), texts in cells.items()
        )
        narrowed = replace(search, matches=matches.of_rows(rows))
        for table in rows:
            narrowed.scorer.rows(table)
        return Evaluation(narrowed.matches, search.top, narrowed.scorer, limit, cells)


def _read_cells(search: Search, matches: ClusterMatches) -> _Cells:
    """The cells of the rows of every tree in the top k, read in one job."""
    wanted: dict[Table, set[Key]] = {}
    for tree in search.top.trees():
        for node, key in zip(tree.network.nodes, tree.keys, strict=True):
            wanted.setdefault(node.table, set()).add(key)
    if not wanted:
        return {}
    cells: _Cells = {}
    with search.stats.stage("values"):
        search.deadline.allow(_VALUES_SECONDS)
        search.snapshot.resume()
        values = matches.census.relations.values(wanted)
        for number, key, texts in matches.session.collect(values, "read the answers' rows"):
            table = matches.matcher.tables[number]
            identity = zip(table.identity, key, strict=True)
            cells[table, tuple(key)] = dict([*identity, *zip(table.columns, texts, strict=True)])
    return cells
