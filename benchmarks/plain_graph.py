"""GTF, DPBF and PageRank in ordinary Python, with dictionaries and `heapq`, to time the kernels by.

They do the work that the kernels do, with the same pruning. Weights are uniform.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import count, pairwise

Neighbours = Sequence[Sequence[int]]
Path = tuple[int, ...]
"""From its first node to a holder of its word."""


class Gtf:
    def __init__(self, graph: Neighbours, words: dict[int, int], total: int, max_size: int) -> None:
        """`words` has the mask of each node that holds some of the `total` words."""
        self._graph, self._words, self._max_size = graph, words, max_size
        self._each, self._all = range(total), 2**total - 1
        self._queue: list[tuple[int, int, int, Path]] = []
        self._order = count()
        self._arrived: dict[tuple[int, int], list[Path]] = {}
        self._frozen: dict[tuple[int, int], list[Path]] = defaultdict(list)
        self._in_answer: set[tuple[int, int]] = set()
        self._reaches: dict[int, int] = defaultdict(int)

    def trees(self) -> Iterator[dict[int, int]]:
        """Each maps a node to the one that it hangs from."""
        for node, held in self._words.items():
            for word in self._each:
                if held >> word & 1:
                    self._push(word, (node,))
        while self._queue:
            _, _, word, path = heappop(self._queue)
            node = path[0]
            earlier = self._arrived.get((node, word))
            if earlier and (node, word) not in self._in_answer and len(path) >= len(earlier[0]):
                self._frozen[node, word].append(path)
                continue
            was_root = self._reaches[node] == self._all
            self._arrived.setdefault((node, word), []).append(path)
            self._reaches[node] |= 1 << word
            if self._reaches[node] == self._all:
                for other in [word] if was_root else self._each:
                    for each in [path] if was_root else self._arrived[node, other]:
                        self._unfreeze(other, each)
                yield from self._combine({node: -1}, path)
            if len(path) <= self._max_size // 2 and self._words.get(node) != self._all:
                for parent in self._graph[node]:
                    # Paths this short have no essential cycle: it would pass a holder twice.
                    if parent not in path and not self._words.get(parent, 0) >> word & 1:
                        self._push(word, (parent, *path))

    def _push(self, word: int, path: Path) -> None:
        heappush(self._queue, (len(path), next(self._order), word, path))

    def _unfreeze(self, word: int, path: Path) -> None:
        for node in path:
            self._in_answer.add((node, word))
            for frozen in self._frozen.pop((node, word), ()):
                self._push(word, frozen)

    def _combine(self, tree: dict[int, int], path: Path) -> Iterator[dict[int, int]]:
        tree = dict(tree)
        for above, node in pairwise(path):
            if tree.setdefault(node, above) != above:
                return
        room = self._max_size - len(tree)
        if room < 0:
            return
        seen = 0
        for node in tree:
            seen |= self._words.get(node, 0)
        if seen == self._all:
            if _is_minimal(tree, self._words):
                yield tree
            return
        missing = [word for word in self._each if not seen >> word & 1]
        if all(self._is_near(tree, word, room) for word in missing):
            for following in min((self._arrived[path[0], word] for word in missing), key=len):
                yield from self._combine(tree, following)

    def _is_near(self, tree: dict[int, int], word: int, room: int) -> bool:
        arrived = (self._arrived.get((node, word)) for node in tree)
        return any(paths and len(paths[0]) <= room + 1 for paths in arrived)


def dpbf(
    graph: Neighbours, words: dict[int, int], total: int
) -> Iterator[tuple[int, dict[int, int]]]:
    """Each root's lightest tree with its weight, if it is minimal. The lightest comes first."""
    queue = sorted(
        (0, node, 1 << word)
        for node, held in words.items()
        for word in range(total)
        if held >> word & 1
    )
    best = {(node, held): 0 for _, node, held in queue}
    parts: dict[tuple[int, int], tuple[tuple[int, int], ...]] = {}
    settled: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def offer(weight: int, state: tuple[int, int], *made_of: tuple[int, int]) -> None:
        if weight < best.get(state, weight + 1):
            best[state], parts[state] = weight, made_of
            heappush(queue, (weight, *state))

    while queue:
        weight, node, held = heappop(queue)
        if weight > best[state := (node, held)]:
            continue
        if held == 2**total - 1:
            tree, unwalked = {node: -1}, [state]
            for whole in unwalked:
                for part in parts.get(whole, ()):
                    tree.setdefault(part[0], whole[0])
                    unwalked.append(part)
            if _is_minimal(tree, words):
                yield weight, tree
            continue
        for parent in graph[node]:
            offer(weight + 1, (parent, held), state)
        for more, other in settled[node]:
            if not held & other:
                offer(weight + more, (node, held | other), state, (node, other))
        settled[node].append((weight, held))


def _is_minimal(tree: dict[int, int], words: dict[int, int]) -> bool:
    seen = repeated = 0
    for node in tree:
        held = words.get(node, 0)
        seen, repeated = seen | held, repeated | seen & held
    aboves = list(tree.values())
    ends = (node for node, above in tree.items() if aboves.count(node) == (above < 0))
    return all(words.get(node, 0) & ~repeated for node in ends)


def page_rank(graph: Neighbours) -> list[float]:
    ranks, change = [1.0] * len(graph), 1.0
    while change > 1e-3:
        passed = [0.0] * len(graph)
        for rank, neighbours in zip(ranks, graph, strict=True):
            share = rank / (len(neighbours) or 1)
            for other in neighbours:
                passed[other] += share
        jump = 1 - 0.85 * sum(passed) / len(graph)
        following = [0.85 * each + jump for each in passed]
        change = sum(abs(a - b) for a, b in zip(following, ranks, strict=True)) / len(graph)
        ranks = following
    return ranks
