"""One query over one schema: its rows, its evaluator and the trees that are its answers now."""

from collections.abc import Iterable, Iterator

from cnsearch.algorithms.options import Options
from cnsearch.errors import Ended, Error
from cnsearch.matching.matches import Matches
from cnsearch.matching.table_matches import EXCLUDED
from cnsearch.networks.network import Network, Space
from cnsearch.networks.registry import find_generator
from cnsearch.runtime.deadline import Deadline
from cnsearch.source.snapshot import RowSnapshot
from cnsearch.watch import budget as sizes
from cnsearch.watch.budget import Budget
from cnsearch.watch.evaluators.base import Evaluator, Joined
from cnsearch.watch.mirror import Mirror
from cnsearch.watch.rows import Edits, MirrorRow
from cnsearch.watch.scoring import Scoring
from cnsearch.watch.words import RowWords

Identity = frozenset[tuple[str, bytes]]
"""The rows of an answer by table name and key, which outlast a change of schema."""


class Standing:
    """The answers of one query, kept up to date by `apply`. It starts with no rows."""

    def __init__(
        self,
        snapshot: RowSnapshot,
        matches: Matches,
        options: Options,
        evaluator: type[Evaluator],
    ) -> None:
        self.prepared = prepared = snapshot.prepared
        self.budget = Budget(prepared.config.memory_limit_mb * 2**20)
        words = RowWords(matches, prepared.language)
        self.mirror = Mirror(snapshot, words, self.budget)
        self.scoring = Scoring(snapshot, matches, words)
        self.trees: dict[Identity, list[Joined]] = {}
        self._answers_with: dict[MirrorRow, set[Identity]] = {}
        self.evaluator = evaluator(self.mirror)
        self._followed = {table: list[int]() for table in prepared.schema}
        """The tuple sets whose networks the evaluator has."""
        self._plain = {(t, words.named(t)) for t in prepared.schema if words.named(t) != EXCLUDED}
        self._space = Space(
            prepared.schema,
            self._followed,
            matches.query.all_words,
            options.bounded_size,
            options.match == "any",
        )

    def apply(self, edits: Edits) -> set[Identity]:
        """Apply edits to the mirror, and return the answers that may have come or gone."""
        gone, new = self.mirror.apply(edits)
        touched = self._drop(gone)
        self.evaluator.remove(gone)
        if any(self._followed.values()):
            touched.update(self._keep(self.evaluator.add(new)))
        for network in self._new_networks(new):
            self.budget.spend(sizes.NETWORK)
            touched.update(self._keep(self.evaluator.extend(network)))
        return touched

    def _new_networks(self, new: Iterable[MirrorRow]) -> Iterator[Network]:
        """The networks with a tuple set that has just got its first row.

        The sets of rows with no word in a cell are nearly sure to fill, so count from the start.
        """
        filled = self._plain | {(record.table, record.words) for record in new}
        self._plain = set()
        filled = {(table, words) for table, words in filled if words not in self._followed[table]}
        if not filled:
            return
        for table, words in filled:
            self._followed[table] = sorted([*self._followed[table], words])
        try:
            networks = find_generator("templates")(self._space, Deadline())
        except Error as error:
            raise Ended(str(error)) from None
        yield from (each for each in networks if any(node[:2] in filled for node in each.nodes))

    def _keep(self, trees: Iterable[Joined]) -> Iterator[Identity]:
        for tree in trees:
            identity = frozenset([(record.table.name, record.key) for record in tree.records])
            self.budget.spend(sizes.TREE + sizes.ANSWER * (identity not in self.trees))
            self.trees.setdefault(identity, []).append(tree)
            for record in tree.records:
                self._answers_with.setdefault(record, set()).add(identity)
            yield identity

    def _drop(self, gone: Iterable[MirrorRow]) -> set[Identity]:
        dropped = {identity for record in gone for identity in self._answers_with.get(record, ())}
        for identity in dropped:
            trees = self.trees.pop(identity)
            self.budget.spend(-sizes.TREE * len(trees) - sizes.ANSWER)
            for record in trees[0].records:
                self._answers_with[record].remove(identity)
                if not self._answers_with[record]:
                    del self._answers_with[record]
        return dropped
