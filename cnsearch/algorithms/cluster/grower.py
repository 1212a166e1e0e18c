"""In the executors: one level of the evaluation, for the rows of one partition.

A row gets messages, each with partial trees of one branch that can hang from the row. The row is
the centre of the whole trees that the messages make. It is also the root of larger branches, which
it sends on to the rows that it joins.
"""

import marshal
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np

from cnsearch.algorithms.cluster.batch_matcher import SearchedRow
from cnsearch.algorithms.cluster.batches import Batches, batch_of, by_table
from cnsearch.algorithms.cluster.branches import NetworkBranch, PartialTree, ScoredRow
from cnsearch.algorithms.cluster.relations import step_number
from cnsearch.algorithms.cluster.summaries import ClusterPlan, LevelSummary
from cnsearch.index.build.importance import importance_of
from cnsearch.networks.network import Network, canonical_order
from cnsearch.networks.reach import Reach
from cnsearch.networks.templates import Template
from cnsearch.schema.generic.columns import Derived

LEVEL = (
    "step int, value string, heard long, branch string, trees binary, "
    "t int, key array<string>, words long, score long, importance int, summary string"
)
"""The columns of a level's output.

A line is a message, a partition's summary, or (at level 0) a matched row. `heard` has the words of
a message's branch.
"""

_TYPES = {"step": "int32", "value": "string", "heard": "int64", "branch": "string"}
_TYPES |= {"trees": "binary", "t": "int32", "key": "string[]", "words": "int64", "score": "int64"}
_TYPES |= {"importance": "int32", "summary": "string"}
_TREES_HELD = 300_000
"""Messages are sent once they hold this many partial trees in all."""
_MESSAGES_A_BATCH = 10_000

Arrival = tuple[int, str]
"""A step's number, and the code of the branch that it leads to."""


class _Whole(NamedTuple):
    """A network that is centred on a row, and the branches that make it."""

    network: Network
    arrivals: tuple[Arrival, ...]
    sources: list[int]
    """For each node of the network, its position among the centre's and the branches' rows."""
    parts: list[list[tuple[int, int]]]
    """For each branch, its nodes in the network's order: a weight and a position in the branch."""


class _Growth(NamedTuple):
    """A larger branch rooted at a row, the branches below it, and the steps to send it along."""

    branch: NetworkBranch
    arrivals: tuple[Arrival, ...]
    steps: list[int]


def start(plan: ClusterPlan, batches: Batches) -> Iterator[Any]:
    """Level 0. It scores the matched rows, each of which is a tree or a leaf."""
    grower, matcher = _Grower(plan, 0, None), plan.matcher
    for number, batch in by_table(batches):
        table, words = matcher.tables[number], batch["words"].to_pylist()
        importance = importance_of(batch["refs"].to_numpy()).tolist()
        keys = map(tuple, batch["key"].to_pylist())
        rows = list(map(SearchedRow, keys, batch["cells"].to_pylist(), importance))
        matches = matcher.matches({table: rows})
        by_place = plan.ranker.scorer(matcher.schema, matches).rows(table)
        scores = np.full(len(rows), by_place.unmatched)
        if found := matches.tables.get(table):
            scores[found.rows] = by_place.of(np.arange(len(found.rows)))
        if plan.space.max_size > 1 and plan.space.all_words > 1:
            own = {"t": batch["t"], "key": batch["key"], "words": words, "score": scores}
            yield _lines(len(rows), **own, importance=importance)
        joins = batch["join_values"].to_pylist()
        for row, held, score, join_values in zip(rows, words, scores.tolist(), joins, strict=True):
            if held > 0:
                grower.summary.note_row(number, held, score, row)
                scored = -score, table.order(row.key), number, row.importance
                grower.visit(scored, held, join_values, {})
        yield from grower.messages(_TREES_HELD)
    yield from grower.finish()


def advance(plan: ClusterPlan, level: int, earlier: str | None, batches: Batches) -> Iterator[Any]:
    """A level above 0. `earlier` is the dumped top k of the lower levels, for a tree to beat."""
    grower, tables = _Grower(plan, level, earlier), plan.matcher.tables
    names = "t", "key", "words", "score", "importance", "join_values", "messages"
    for batch in batches:
        columns = [batch[name].to_pylist() for name in names]
        for number, key, words, score, importance, joins, messages in zip(*columns, strict=True):
            arrived: dict[Arrival, list[bytes]] = {}
            for each in messages:
                arrived.setdefault((each["step"], each["branch"]), []).append(each["trees"])
            row = -score, tables[number].order(key), number, importance
            grower.visit(row, words, joins, arrived)
        yield from grower.messages(_TREES_HELD)
    yield from grower.finish()


class _Grower:
    def __init__(self, plan: ClusterPlan, level: int, earlier: str | None) -> None:
        self._plan = plan
        self._space = plan.space
        self._level = level
        self._reach = Reach(plan.space)
        self.summary = LevelSummary(plan)
        if earlier:
            self.summary.absorb(earlier)
        self._branches = self.summary.branches
        self._uses = lru_cache(4096)(self._find_uses)
        self._whole = lru_cache(65_536)(self._make_whole)
        self._outbox: dict[tuple[int, str, NetworkBranch], list[PartialTree]] = {}
        self._held = 0

    def visit(
        self,
        row: ScoredRow,
        words: int,
        join_values: Sequence[tuple[int, str | None]],
        arrived: Mapping[Arrival, Sequence[bytes]],
    ) -> None:
        """Offer the whole trees that are centred on `row`, and queue the branches rooted at it."""
        wholes, growths = self._uses(row[2], words, frozenset(arrived))
        unpacked: dict[Arrival, list[PartialTree]] = {}

        def trees(arrival: Arrival) -> list[PartialTree]:
            if arrival not in unpacked:
                every = list(chain.from_iterable(map(marshal.loads, arrived[arrival])))
                if len(arrived[arrival]) > 1:
                    every = self._pruned(self._branches.of(arrival[1]), every)
                unpacked[arrival] = [tree for tree in every if row not in tree]
            return unpacked[arrival]

        for whole in wholes:
            if all(lists := list(map(trees, whole.arrivals))):
                self._offer_best(whole, row, lists)
        values = dict(join_values) if growths else {}
        for branch, arrivals, steps in growths:
            grown = [(row, *chain(*parts)) for parts in product(*map(trees, arrivals))]
            if len(arrivals) > 1:
                grown = self._pruned(branch, [t for t in grown if len(set(t)) == len(t)])
            for step in steps if grown else ():
                for value in self._ids(step, values[step]):
                    self._outbox.setdefault((step ^ 1, value, branch), []).extend(grown)
                    self._held += len(grown)

    def _ids(self, number: int, value: str | None) -> Sequence[str]:
        """The texts by which a row with this join value joins along the step."""
        step = self._branches.steps[number]
        if value is not None and isinstance(ids := step.source_columns[0], Derived) and ids.element:
            return ids.listed(value)
        return () if value is None else (value,)

    def messages(self, least: int) -> Iterator[Any]:
        """The queued messages, once they hold `least` trees. Queueing merges a hub's messages."""
        if self._held < least:
            return
        outbox, self._outbox, self._held = list(self._outbox.items()), {}, 0
        for first in range(0, len(outbox), _MESSAGES_A_BATCH):
            some = outbox[first : first + _MESSAGES_A_BATCH]
            steps, values, branches = zip(*(address for address, _ in some), strict=True)
            self.summary.steps.update(steps)
            lines = _lines(
                len(some),
                step=steps,
                value=values,
                heard=[branch.template.words for branch in branches],
                branch=[branch.code for branch in branches],
                trees=[marshal.dumps(self._pruned(address[2], trees)) for address, trees in some],
            )
            self.summary.sent += lines.nbytes
            yield lines

    def finish(self) -> Iterator[Any]:
        yield from self.messages(1)
        yield _lines(1, summary=[self.summary.dump()])

    def _pruned(self, branch: NetworkBranch, trees: list[PartialTree]) -> list[PartialTree]:
        return branch.pruned(trees, self._plan.k, self._space.max_size)

    def _offer_best(
        self, whole: _Whole, centre: ScoredRow, lists: Sequence[list[PartialTree]]
    ) -> None:
        """Offer the trees around `centre`, best first, while a completion could enter the top k."""
        summary, network = self.summary, whole.network
        ranked = [_best_first(*pair) for pair in zip(lists, whole.parts, strict=True)]

        def choose(chosen: tuple[ScoredRow, ...], at: int) -> bool:
            flat = (*chosen, *chain.from_iterable(trees[0] for trees in ranked[at:]))
            rows = tuple([flat[source] for source in whole.sources])
            rank = -summary.score(network, rows), network.order, tuple([row[1] for row in rows])
            if summary.limit or not summary.top.admits(rank):
                return False
            if at < len(ranked):
                for tree in ranked[at]:
                    if not choose(chosen + tree, at + 1):
                        break
            elif len(set(rows)) == len(rows):
                summary.offer(network, rows)
            return True

        choose((centre,), 0)

    def _find_uses(
        self, table: int, words: int, arrived: frozenset[Arrival]
    ) -> tuple[list[_Whole], list[_Growth]]:
        """The networks centred on, and the branches rooted at, a row that has these arrivals."""
        space, level, only = self._space, self._level, self._plan.only
        options = sorted((self._branches.of(code).template.size, s, code) for s, code in arrived)
        wholes, growths = [], []
        for size in range(max(1, 2 * level), min(2 * level + 1, space.max_size) + 1):
            for template, arrivals in self._shapes(Template.single(words), (), options, size):
                if (
                    space.accepts(template.words)
                    and template.is_minimal()
                    and template.is_centred()
                ):
                    whole = self._whole(table, words, arrivals)
                    wholes += [whole] if only in (None, whole.network) else []
        if 2 * (size := level + 1) <= space.max_size:
            for template, arrivals in self._shapes(Template.single(words), (), options, size):
                if 0 != template.words != space.all_words:
                    root = self._plan.matcher.tables[table]
                    onward = self._reach.onward(root, template.words, size)
                    used = {step for step, _ in arrivals if self._branches.steps[step].claim}
                    if steps := [step for step in map(step_number, onward) if step not in used]:
                        branch = self._branches.grown(table, words, arrivals)
                        growths.append(_Growth(branch, arrivals, steps))
        return wholes, growths

    def _shapes(
        self,
        template: Template,
        taken: tuple[Arrival, ...],
        options: Sequence[tuple[int, int, str]],
        size: int,
    ) -> Iterator[tuple[Template, tuple[Arrival, ...]]]:
        """Ways to grow `template` to `size` with some of the options, which are sorted by size."""
        if template.size == size:
            yield template, taken
            return
        for at, (nodes, step, code) in enumerate(options):
            left = size - template.size - nodes
            if left < 0:
                break
            is_once = self._branches.steps[step].claim  # a foreign key refers to one row
            if 0 < left < nodes or (is_once and any(step == other for other, _ in taken)):
                continue
            if grown := template.with_branch(self._branches.of(code).template):
                yield from self._shapes(grown, (*taken, (step, code)), options[at + 1 :], size)

    def _make_whole(self, table: int, words: int, arrivals: tuple[Arrival, ...]) -> _Whole:
        tree = self._branches.grown(table, words, arrivals)
        order = canonical_order([n.words for n in tree.nodes], [n.above for n in tree.nodes])
        network, sources = Network(tuple(tree.nodes)).rearranged(order), [old for old, _ in order]
        weighted = list(zip(self.summary.weigh(network).nodes, sources, strict=True))
        parts, first = [], 1
        for size in (self._branches.of(code).template.size for _, code in arrivals):
            parts.append([(w, old - first) for w, old in weighted if 0 <= old - first < size])
            first += size
        if self._plan.only in (None, network):
            self.summary.networks.add(hash(tuple(tree.code.encode())))
        return _Whole(network, arrivals, sources, parts)


def _best_first(trees: list[PartialTree], nodes: Sequence[tuple[int, int]]) -> list[PartialTree]:
    def rank(tree: PartialTree) -> object:
        return sum(weight * tree[at][0] for weight, at in nodes), [tree[at][1] for _, at in nodes]

    return sorted(trees, key=rank) if len(trees) > 1 else trees  # type: ignore[arg-type]


def _lines(count: int, **given: Any) -> Any:
    return batch_of(**{n: (kind, given.get(n, [None] * count)) for n, kind in _TYPES.items()})
