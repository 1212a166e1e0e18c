"""`auto` in a cluster: one statement a level, however many networks there are.

Every network is a centre with branches of at most half its size. At level 0 each matched row is a
branch. At level n the branches so far are joined to the rows that they can hang from, which makes
the trees of 2n and 2n + 1 rows and the branches of n + 1 rows. A message names its branch in a
column, so Spark's plan is the same for any number of networks, and an empty network is never
listed.

A level is skipped once no tree of its sizes could enter the top k.
"""

from dataclasses import replace
from functools import partial, reduce

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.cluster.grower import LEVEL, advance, start
from cnsearch.algorithms.cluster.matches import ClusterMatches
from cnsearch.algorithms.cluster.summaries import ClusterPlan, LevelSummary, key_of, merge
from cnsearch.engines.spark.engine import Frame
from cnsearch.errors import LimitReached
from cnsearch.matching.table_matches import EXCLUDED
from cnsearch.networks.network import Network, Space
from cnsearch.ranking.base import Ranker
from cnsearch.ranking.default import Default
from cnsearch.ranking.discover2 import Discover2
from cnsearch.ranking.size import Size
from cnsearch.schema.labels import label_columns
from cnsearch.schema.model import Key, Table

RANKERS = (Default, Size, Discover2)
"""The rankers that score a tree by a weighted sum of its rows, and a row by itself alone."""

_BROADCAST_BYTES = 8_000_000
"""Messages of up to this many bytes go to every executor, so that no table is shuffled."""


class Levels:
    def __init__(
        self,
        search: Search,
        matches: ClusterMatches,
        only: Network | None,
        importance: dict[tuple[Table, Key], int],
    ) -> None:
        """`run` adds the importance of the answers' rows to `importance`."""
        self._search = search
        self._matches = matches
        self._session = matches.session
        ranker = search.ranker or Default()
        tables = [table for table in matches.held_in if _reads_columns(ranker, table)]
        matcher = replace(matches.matcher, statistics=matches.census.measured(tables))
        top = search.top
        self._plan = ClusterPlan(matcher, ranker, self._space(only), top.k, type(top), only)
        self._summary = LevelSummary(self._plan)
        self._importance = importance

    def run(self) -> None:
        try:
            self._run()
        finally:
            summary, stats = self._summary, self._search.stats
            stats.networks += len(summary.networks)
            stats.networks_evaluated += len(summary.networks)
            for network, rows in summary.trees():
                keys = list(map(key_of, rows))
                orders = tuple(row[1] for row in rows)
                self._search.top.offer(summary.score(network, rows), network, keys, orders)
                for node, key, row in zip(network.nodes, keys, rows, strict=True):
                    self._importance[node.table, key] = row[3]

    def _run(self) -> None:
        plan, summary = self._plan, self._summary
        if not self._matches.sets:
            return
        hits = self._matches.with_references()
        levels = [self._settle(hits.mapInArrow(partial(start, plan), LEVEL), 0)]
        best = plan.matcher.matches(summary.best_by_table())
        scorer = plan.ranker.scorer(plan.space.schema, best)
        for level in range(1, plan.space.max_size // 2 + 1):
            # A larger network loses a tie, so it has to score strictly higher.
            if not summary.steps or not summary.top.admits_score(scorer.ceiling(2 * level)):
                return
            earlier = summary.dump(trees_only=True) if len(summary.top) == plan.k else None
            grow = partial(advance, plan, level, earlier)
            levels.append(self._settle(self._delivered(levels).mapInArrow(grow, LEVEL), level))

    def _settle(self, lines: Frame, level: int) -> Frame:
        """Run a level, and keep its lines for the later ones."""
        if self._has_later(level):
            lines = self._session.keep(lines)
        parts = lines.where("summary IS NOT NULL").select("summary").repartition(1)
        merged = parts.mapInArrow(partial(merge, self._plan), "summary string")
        for (dumped,) in self._session.collect(merged, f"grow the trees of level {level}"):
            self._summary.absorb(dumped)
        if self._summary.limit:
            raise LimitReached(self._summary.limit)
        return lines

    def _delivered(self, levels: list[Frame]) -> Frame:
        """Each row that gets a message, with its messages and its own words and score."""
        f, census, space = self._session.functions, self._matches.census, self._plan.space
        steps = [self._summary.branches.steps[number] for number in self._summary.steps]
        has_later = self._has_later(len(levels))
        sent = (lines.select("step", "value", "heard", "branch", "trees") for lines in levels)
        messages = reduce(lambda a, b: a.union(b), sent).where("step IS NOT NULL")
        messages = messages.hint("broadcast" if self._summary.sent < _BROADCAST_BYTES else "merge")
        receivers = census.relations.by_step(steps, with_all=has_later)
        joined = receivers.join(messages, ["step", "value"])
        message = f.struct("step", "branch", "trees").alias("message")
        targets = sorted({census.relations.numbers[step.source] for step in steps})
        own = levels[0].where(f.col("t").isin(targets))
        lines = joined.select("t", "key", "join_values", "heard", message).unionByName(
            own.select("t", "key", "words", "score", "importance"), allowMissingColumns=True
        )
        rows = census.by_row(lines).groupBy("t", "key")
        rows = rows.agg(
            *(f.coalesce(f.max(n), f.lit(0)).alias(n) for n in ("words", "score", "importance")),
            f.first("join_values", ignorenulls=True).alias("join_values"),
            f.collect_list("message").alias("messages"),
            f.bit_or("heard").alias("heard"),
        )
        rows = rows.where(f.col("heard").isNotNull() & (f.col("words") != EXCLUDED))
        if has_later or space.partial:
            return rows
        return rows.where(f.col("words").bitwiseOR(f.col("heard")) == space.all_words)

    def _has_later(self, level: int) -> bool:
        """Whether a level after `level` can have trees."""
        space = self._plan.space
        return space.all_words > 1 and 2 * (level + 1) <= space.max_size

    def _space(self, only: Network | None) -> Space:
        matches, schema, options = self._matches, self._search.schema, self._search.options
        sets = {t: {matches.named.get(t, 0), *matches.sets.get(t, ())} - {EXCLUDED} for t in schema}
        if only is not None:
            sets = {t: {n.words for n in only.nodes if n.table is t} & sets[t] for t in schema}
        size = options.bounded_size if only is None else len(only)
        listed = {table: sorted(words) for table, words in sets.items()}
        return Space(schema, listed, matches.query.all_words, size, options.match == "any")


def _reads_columns(ranker: Ranker, table: Table) -> bool:
    """The default ranker needs a table's statistics only to guess which column names its rows."""
    return isinstance(ranker, Discover2) or (
        isinstance(ranker, Default) and not label_columns(table)
    )
