"""In the executors: one level of the evaluation, for the rows of one partition.

A row gets messages, each with partial trees of one branch that can hang from it. It is the centre
of the whole trees that they make, and the root of larger branches, which it sends on.
"""

import marshal
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np

from cnsearch.algorithms.cluster.batches import Batches, batch_of, by_table
from cnsearch.algorithms.cluster.branches import Branch, Partial, Row
from cnsearch.algorithms.cluster.findings import Findings, Plan
from cnsearch.algorithms.cluster.reader import Read
from cnsearch.algorithms.cluster.relations import step_number
from cnsearch.index.build.importance import importance_of
from cnsearch.networks.network import Network, canonical_order
from cnsearch.networks.reach import Reach
from cnsearch.networks.templates import Template

LEVEL = (
    "step int, value string, heard long, branch string, trees binary, "
    "t int, key array<string>, words long, score long, importance int, findings string"
)
"""A line is a message, or at level 0 a matched row, or the findings of a partition."""

_TYPES = {"step": "int32", "value": "string", "heard": "int64", "branch": "string"}
_TYPES |= {"trees": "binary", "t": "int32", "key": "string[]", "words": "int64", "score": "int64"}
_TYPES |= {"importance": "int32", "findings": "string"}
_TREES_HELD = 300_000
_MESSAGES_A_BATCH = 10_000

Arrival = tuple[int, str]
"""A step's number, and the code of the branch that it leads to."""


class _Whole(NamedTuple):
    network: Network
    arrivals: tuple[Arrival, ...]
    sources: list[int]
    """For each node, its position among the centre and then the rows of each branch."""
    parts: list[list[tuple[int, int]]]
    """For each branch, its nodes in the network's order, as a weight and a position in it."""


class _Growth(NamedTuple):
    branch: Branch
    arrivals: tuple[Arrival, ...]
    steps: list[int]


def start(plan: Plan, batches: Batches) -> Iterator[Any]:
    """Level 0. It scores the matched rows, each of which is a tree or a leaf."""
    grower, reader = _Grower(plan, 0, None), plan.reader
    for number, batch in by_table(batches):
        table, words = reader.tables[number], batch["words"].to_pylist()
        importance = importance_of(batch["refs"].to_numpy()).tolist()
        keys = map(tuple, batch["key"].to_pylist())
        rows = list(map(Read, keys, batch["cells"].to_pylist(), importance))
        matches = reader.matches({table: rows})
        by_place = plan.ranker.scorer(reader.schema, matches).rows(table)
        scores = np.full(len(rows), by_place.unmatched)
        if found := matches.tables.get(table):
            scores[found.rows] = by_place.of(np.arange(len(found.rows)))
        if plan.space.max_size > 1 and plan.space.all_words > 1:
            own = {"t": batch["t"], "key": batch["key"], "words": words, "score": scores}
            yield _lines(len(rows), **own, importance=importance)
        for row, held, score, ports in zip(
            rows, words, scores.tolist(), batch["ports"].to_pylist(), strict=True
        ):
            if held > 0:
                grower.findings.note_row(number, held, score, row)
                grower.visit(
                    (-score, table.order(row.key), number, row.importance), held, ports, {}
                )
        yield from grower.messages(_TREES_HELD)
    yield from grower.finish()


def advance(plan: Plan, level: int, earlier: str | None, batches: Batches) -> Iterator[Any]:
    """`earlier` has the top k of the levels before, which a tree has to beat."""
    grower, tables = _Grower(plan, level, earlier), plan.reader.tables
    names = "t", "key", "words", "score", "importance", "ports", "messages"
    for batch in batches:
        columns = [batch[name].to_pylist() for name in names]
        for number, key, words, score, importance, ports, messages in zip(*columns, strict=True):
            arrived: dict[Arrival, list[bytes]] = {}
            for message in messages:
                arrived.setdefault((message["step"], message["branch"]), []).append(
                    message["trees"]
                )
            row = -score, tables[number].order(key), number, importance
            grower.visit(row, words, ports, arrived)
        yield from grower.messages(_TREES_HELD)
    yield from grower.finish()


class _Grower:
    def __init__(self, plan: Plan, level: int, earlier: str | None) -> None:
        self._plan = plan
        self._space = plan.space
        self._level = level
        self._reach = Reach(plan.space)
        self.findings = Findings(plan)
        if earlier:
            self.findings.absorb(earlier)
        self._branches = self.findings.branches
        self._uses = lru_cache(4096)(self._find_uses)
        self._whole = lru_cache(65_536)(self._make_whole)
        self._outbox: dict[tuple[int, str, Branch], list[Partial]] = {}
        self._held = 0

    def visit(
        self,
        row: Row,
        words: int,
        ports: Sequence[tuple[int, str | None]],
        arrived: Mapping[Arrival, Sequence[bytes]],
    ) -> None:
        wholes, growths = self._uses(row[2], words, frozenset(arrived))
        unpacked: dict[Arrival, list[Partial]] = {}

        def trees(arrival: Arrival) -> list[Partial]:
            if arrival not in unpacked:
                every = list(chain.from_iterable(map(marshal.loads, arrived[arrival])))
                if len(arrived[arrival]) > 1:
                    every = self._pruned(self._branches.of(arrival[1]), every)
                unpacked[arrival] = [tree for tree in every if row not in tree]
            return unpacked[arrival]

        for whole in wholes:
            if all(lists := list(map(trees, whole.arrivals))):
                self._offer_best(whole, row, lists)
        values = dict(ports) if growths else {}
        for branch, arrivals, steps in growths:
            grown = [(row, *chain(*parts)) for parts in product(*map(trees, arrivals))]
            if len(arrivals) > 1:
                grown = self._pruned(branch, [t for t in grown if len(set(t)) == len(t)])
            for step in steps if grown else ():
                if (value := values[step]) is not None:
                    self._outbox.setdefault((step ^ 1, value, branch), []).extend(grown)
                    self._held += len(grown)

    def messages(self, least: int) -> Iterator[Any]:
        """Those so far, if they hold that many trees. So a hub gets few, and not one a row."""
        if self._held < least:
            return
        outbox, self._outbox, self._held = list(self._outbox.items()), {}, 0
        for first in range(0, len(outbox), _MESSAGES_A_BATCH):
            some = outbox[first : first + _MESSAGES_A_BATCH]
            steps, values, branches = zip(*(address for address, _ in some), strict=True)
            self.findings.steps.update(steps)
            lines = _lines(
                len(some),
                step=steps,
                value=values,
                heard=[branch.template.words for branch in branches],
                branch=[branch.code for branch in branches],
                trees=[marshal.dumps(self._pruned(address[2], trees)) for address, trees in some],
            )
            self.findings.sent += lines.nbytes
            yield lines

    def finish(self) -> Iterator[Any]:
        yield from self.messages(1)
        yield _lines(1, findings=[self.findings.dump()])

    def _pruned(self, branch: Branch, trees: list[Partial]) -> list[Partial]:
        return branch.pruned(trees, self._plan.k, self._space.max_size)

    def _offer_best(self, whole: _Whole, centre: Row, lists: Sequence[list[Partial]]) -> None:
        """Best first in each branch, until even the best of the later branches would not do."""
        findings, network = self.findings, whole.network
        ranked = [_best_first(*pair) for pair in zip(lists, whole.parts, strict=True)]

        def choose(chosen: tuple[Row, ...], at: int) -> bool:
            flat = (*chosen, *chain.from_iterable(trees[0] for trees in ranked[at:]))
            rows = tuple([flat[source] for source in whole.sources])
            rank = -findings.score(network, rows), network.order, tuple([row[1] for row in rows])
            if findings.limit or not findings.top.admits(rank):
                return False
            if at < len(ranked):
                for tree in ranked[at]:
                    if not choose(chosen + tree, at + 1):
                        break
            elif len(set(rows)) == len(rows):
                findings.offer(network, rows)
            return True

        choose((centre,), 0)

    def _find_uses(
        self, table: int, words: int, arrived: frozenset[Arrival]
    ) -> tuple[list[_Whole], list[_Growth]]:
        """The networks that are centred on such a row, and the branches that it is the root of."""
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
                    onward = self._reach.onward(
                        self._plan.reader.tables[table], template.words, size
                    )
                    used = {step for step, _ in arrivals if self._branches.steps[step].upward}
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
            # A foreign key refers to one row, so an upward step is taken once.
            if 0 < left < nodes or (step & 1 and any(step == other for other, _ in taken)):
                continue
            if grown := template.with_branch(self._branches.of(code).template):
                yield from self._shapes(grown, (*taken, (step, code)), options[at + 1 :], size)

    def _make_whole(self, table: int, words: int, arrivals: tuple[Arrival, ...]) -> _Whole:
        tree = self._branches.grown(table, words, arrivals)
        order = canonical_order([n.words for n in tree.nodes], [n.above for n in tree.nodes])
        network, sources = Network(tuple(tree.nodes)).rearranged(order), [old for old, _ in order]
        weighted = list(zip(self.findings.weigh(network).nodes, sources, strict=True))
        parts, first = [], 1
        for size in (self._branches.of(code).template.size for _, code in arrivals):
            parts.append([(w, old - first) for w, old in weighted if 0 <= old - first < size])
            first += size
        if self._plan.only in (None, network):
            self.findings.networks.add(hash(tuple(tree.code.encode())))
        return _Whole(network, arrivals, sources, parts)


def _best_first(trees: list[Partial], nodes: Sequence[tuple[int, int]]) -> list[Partial]:
    def rank(tree: Partial) -> object:
        return sum(weight * tree[at][0] for weight, at in nodes), [tree[at][1] for _, at in nodes]

    return sorted(trees, key=rank) if len(trees) > 1 else trees  # type: ignore[arg-type]


def _lines(count: int, **given: Any) -> Any:
    return batch_of(**{n: (kind, given.get(n, [None] * count)) for n, kind in _TYPES.items()})
