"""Distinct cores (book Algorithm 13): an answer for each set of holders that has a centre.

A core has a holder for each word, and a centre is a row in range of them all. Three phases cut the
database down before distances are measured pair by pair:

1. from the words to the centres;
2. from the centres back, among the rows in range of a word;
3. to the rows whose two distances together are in range, which are on a path between the two.

The book's answer is the community of all a core's centres. Here it is the tree from the nearest.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.centred import Centred, offer_paths
from cnsearch.algorithms.relational.distances import Distances, RowId, ShortestPath
from cnsearch.runtime.groups import grouped

_Pairs = Mapping[RowId, Mapping[RowId, ShortestPath]]


class DistinctCore(Centred):
    name = "distinct-core"

    def run(self, search: Search) -> None:
        distances, near, centres = self.find_centres(search)
        with search.stats.stage("centres to words"):
            reduced = [_between(distances, paths, centres) for paths in near]
        with search.stats.stage("pairs"):
            pairs = [
                distances.pairs([row for row in rows if not paths[row].distance], rows)
                for paths, rows in zip(near, reduced, strict=True)
            ]
        seen: set[frozenset[RowId]] = set()
        for paths in _nearest_first(search, pairs, list(distances.in_order(centres))):
            search.deadline.check()
            if (core := frozenset([path.origin for path in paths])) not in seen:
                seen.add(core)
                offer_paths(search, distances, paths, core, self.largest(search.options))


def _between(
    distances: Distances, near: Mapping[RowId, ShortestPath], centres: Sequence[RowId]
) -> list[RowId]:
    """The second and third phases, for one word."""
    back = distances.nearest(centres, within=near)
    return [row for row in back if near[row].distance + back[row].distance <= distances.limit]


def _nearest_first(
    search: Search, pairs: Sequence[_Pairs], centres: Sequence[RowId]
) -> Iterator[tuple[ShortestPath, ...]]:
    """The join of Eq. 2.25, by total distance and then by the longest."""
    blocks: dict[tuple[int, int], list[tuple[list[ShortestPath], ...]]] = {}
    for centre in centres:
        search.deadline.check()
        ways = [each.get(centre, {}).values() for each in pairs]
        by_distance = [grouped((path.distance, path) for path in paths) for paths in ways]
        for block in product(*(groups.values() for groups in by_distance)):
            search.deadline.check()
            lengths = [paths[0].distance for paths in block]
            blocks.setdefault((sum(lengths), max(lengths)), []).append(block)
    for nearness in sorted(blocks):
        for block in blocks[nearness]:
            yield from product(*block)
