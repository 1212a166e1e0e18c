"""What `distinct-root` and `distinct-core` share (book section 2.4): a centre and its paths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.options import MAX_SIZE, Options
from cnsearch.algorithms.relational.distances import Distances, RowId, ShortestPath
from cnsearch.engines.base import Ability
from cnsearch.errors import Error
from cnsearch.networks.network import Network, Node, each_word
from cnsearch.ranking.base import Ranker
from cnsearch.runtime.checks import check_whole
from cnsearch.runtime.pacing import paced


@dataclass(frozen=True)
class Centred(Algorithm):
    needs = Ability.COPY
    matches_any = False

    distance: int | None = None
    """The most joins from the centre to a word: the book's Dmax.

    None is `max_size // 2`, and then answers of more than `max_size` rows are left out.
    """

    def __post_init__(self) -> None:
        if self.distance is not None:
            check_whole("distance", self.distance, 0, MAX_SIZE)

    def check(self, options: Options, ranker: Ranker | None) -> None:
        self._limit(options)
        if options.match != "all":
            raise Error(
                f"{self.name} is defined by rows that reach every word, so it cannot match any. "
                "Match all the words, or use another algorithm, such as auto."
            )

    def find_centres(
        self, search: Search
    ) -> tuple[Distances, list[dict[RowId, ShortestPath]], list[RowId]]:
        """The first phase: each word's rows within the distance, and the rows near every word."""
        distances = Distances(search, self._limit(search.options))
        words = each_word(search.matches.query.all_words)
        with search.stats.stage("words to centres"):
            near = [distances.nearest(distances.holders(word)) for word in words]
        rows = paced(near[0], search.deadline)
        return distances, near, [row for row in rows if all(row in each for each in near)]

    def largest(self, options: Options) -> int | None:
        return options.bounded_size if self.distance is None else None

    def _limit(self, options: Options) -> int:
        return options.bounded_size // 2 if self.distance is None else self.distance


def offer_paths(
    search: Search,
    distances: Distances,
    paths: Sequence[ShortestPath],
    identity: Iterable[RowId],
    largest: int | None,
) -> None:
    """Offer shortest paths from one row as a tree, with that row first, unless it is too large."""
    search.deadline.check()
    centre = paths[0].row
    positions = {centre: 0}
    nodes = [Node(centre[0], distances.found[centre][0], -1, None)]
    for path in paths:
        # Two paths that part and meet again would make a cycle, so each adds only its new end.
        above, end = 0, []
        while path.onward:
            step, path = path.onward
            end.append((step, path.row))
            if path.row in positions:
                above, end = positions[path.row], []
        for step, row in end:
            nodes.append(Node(row[0], distances.found[row][0], above, step))
            above = positions[row] = len(positions)
    if largest is not None and len(nodes) > largest:
        return
    network, scorer = Network(tuple(nodes)), search.scorer
    places = [distances.found[row][1] for row in positions]
    score = scorer.score(network, scorer.weigh(network), places)
    search.top.offer(score, network, [key for _, key in positions], identity=frozenset(identity))
