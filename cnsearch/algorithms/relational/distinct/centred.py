"""What `distinct-root` and `distinct-core` share: their settings, and the tree from a centre."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.evaluator.records import RowRecord
from cnsearch.algorithms.options import MAX_SIZE, Options
from cnsearch.algorithms.relational.distinct.distances import ShortestPath
from cnsearch.engines.base import Ability
from cnsearch.errors import Error
from cnsearch.networks.network import Network, Node
from cnsearch.ranking.base import Ranker, Weights
from cnsearch.runtime.checks import check_flag, check_whole
from cnsearch.schema.model import Step, Table


@dataclass(frozen=True)
class Centred(Algorithm):
    needs = Ability.COPY
    matches_any = False
    makes_cycles = False

    distance: int | None = None
    """The most joins from the centre to a word: the book's Dmax.

    None is `max_size // 2`, and then trees of more than `max_size` rows are left out.
    """
    reduce: bool = True
    """False is the plain form, Algorithm 12: it measures the distance from every holder of a word
    to every row in its range. The answers are the same."""

    def __post_init__(self) -> None:
        if self.distance is not None:
            check_whole("distance", self.distance, 0, MAX_SIZE)
        check_flag("reduce", self.reduce)

    def check(self, options: Options, ranker: Ranker | None) -> None:
        self.limit(options)
        if options.match != "all":
            raise Error(
                f"{self.name} is defined by rows that reach every word, so it cannot match any. "
                "Match all the words, or use another algorithm, such as auto."
            )

    def largest(self, options: Options) -> int | None:
        return options.bounded_size if self.distance is None else None

    def limit(self, options: Options) -> int:
        """The book's Dmax."""
        return options.bounded_size // 2 if self.distance is None else self.distance


class CentredTrees:
    """Offers trees to the search's top k. Many have the same network, which is weighed once."""

    def __init__(self, search: Search, largest: int | None) -> None:
        self._search = search
        self._largest = largest
        self._weighed: dict[tuple[object, ...], tuple[Network, Weights]] = {}

    def offer(self, paths: Sequence[ShortestPath], identity: Iterable[RowRecord]) -> None:
        """Offer shortest paths from one row as a tree, with that row first, unless it is too large.

        `identity` is the rows that tell this answer from others.
        """
        search = self._search
        search.deadline.check()
        rows, nodes = _tree(paths)
        if self._largest is not None and len(rows) > self._largest:
            return
        if (weighed := self._weighed.get(nodes)) is None:
            network = Network(tuple([Node(*node) for node in nodes]))
            weighed = self._weighed[nodes] = network, search.scorer.weigh(network)
        score = search.scorer.score(*weighed, [row.place for row in rows])
        if search.top.admits_tie(score):
            keys, orders = [row.key for row in rows], tuple([row.order for row in rows])
            search.top.offer(score, weighed[0], keys, orders, frozenset(identity))


def _tree(
    paths: Sequence[ShortestPath],
) -> tuple[list[RowRecord], tuple[tuple[Table, int, int, Step | None], ...]]:
    """The rows of the paths, and the fields of a `Node` for each."""
    centre = paths[0].row
    positions = {centre: 0}
    nodes: list[tuple[Table, int, int, Step | None]] = [(centre.table, centre.words, -1, None)]
    for path in paths:
        # Two paths that part and meet again would make a cycle, so each adds only its new end.
        above, end = 0, []
        while path.onward:
            step, path = path.onward
            end.append((step, path.row))
            if path.row in positions:
                above, end = positions[path.row], []
        for step, row in end:
            nodes.append((row.table, row.words, above, step))
            above = positions[row] = len(positions)
    return list(positions), tuple(nodes)
