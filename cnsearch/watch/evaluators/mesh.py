"""The operator mesh of S-KWS (Markowetz, Yang and Papadias 2007; the book's section 2.3.1).

Each network is a left-deep tree of joins that starts at a node with the first word, and networks
with the same beginning share its operators. The invariant: an operator's buffer has every tree of
distinct rows for its part of the network, whether or not that will ever become an answer.

Departures from the paper: operators are made when all their tuple sets have had a row, and the last
operator of a network keeps no buffer. Here every operator runs. `demand_driven` lets some sleep.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from cnsearch.networks.network import Network, Node
from cnsearch.schema.model import Table
from cnsearch.watch import budget as sizes
from cnsearch.watch.evaluators.base import Evaluator, Joined
from cnsearch.watch.mirror import JoinIndex, Mirror, by_tuple_set
from cnsearch.watch.rows import CellTexts, MirrorRow

Partial = tuple[MirrorRow, ...]
Probe = tuple[int, JoinIndex]
"""A position in a partial tree, and the columns by which the next row joins it."""

_PARTIAL_BYTES = 130


@dataclass(eq=False, slots=True)
class Operator:
    """Joins the output of `left` with one tuple set. With no `left` it only selects."""

    node: Node
    left: "Operator | None"
    probe: Probe | None
    side: JoinIndex | None
    """The columns by which the tuple set joins."""
    network: Network | None = None
    """The network that it completes."""
    buffer: dict[MirrorRow, set[Partial]] | None = None
    """The operator's output by last row. None until another operator reads it."""
    hashed: dict[Probe, dict[CellTexts, set[Partial]]] = field(default_factory=dict)
    readers: "dict[Probe, list[Operator]]" = field(default_factory=dict)


class Mesh(Evaluator):
    def __init__(self, mirror: Mirror) -> None:
        super().__init__(mirror)
        self._operators: dict[tuple[Operator | None, Node], Operator] = {}
        self._fed_by: dict[tuple[Table, int], list[Operator]] = defaultdict(list)
        self.partials_stored = 0
        """How many partial trees have ever entered a buffer, which is the mesh's main cost."""

    def remove(self, records: Sequence[MirrorRow]) -> None:
        for label, rows in by_tuple_set(records).items():
            for operator in self._fed_by[label]:
                if operator.buffer and (last := operator.buffer.keys() & rows):
                    self._retract(operator, [p for row in last for p in operator.buffer[row]])

    def add(self, records: Sequence[MirrorRow]) -> Iterator[Joined]:
        # New rows meet the old buffers first, and what that gives then meets all the rows.
        outputs: list[tuple[Operator, list[Partial]]] = []
        for label, rows in by_tuple_set(records).items():
            grouped: dict[JoinIndex, dict[CellTexts, list[MirrorRow]]] = {}
            for operator in self._fed_by[label]:
                if not self._takes_rows(operator, rows):
                    continue
                left, probe, side = operator.left, operator.probe, operator.side
                if left is None or probe is None or side is None:
                    outputs.append((operator, [(row,) for row in rows]))
                    continue
                if side not in grouped:
                    grouped[side] = side.group(rows)
                groups, waiting = grouped[side], left.hashed[probe]
                if shared := groups.keys() & waiting.keys():
                    joined = [(*p, row) for v in shared for p in waiting[v] for row in groups[v]]
                    outputs.append((operator, joined))
        for operator, partials in outputs:
            yield from self._emit(operator, partials)

    def extend(self, network: Network) -> Iterator[Joined]:
        operator = None
        for node in network.nodes:
            operator = self._operators.get((operator, node)) or self._operator(operator, node)
        if operator:
            operator.network = network
            yield from (Joined(network, tree) for tree in self._output(operator))

    def _takes_rows(self, operator: Operator, rows: set[MirrorRow]) -> bool:
        """Whether the operator joins these new rows of its tuple set now."""
        return True

    def _takes_partials(self, operator: Operator, partials: list[Partial]) -> bool:
        """Whether the operator joins this new output of its `left` now."""
        return True

    def _emit(self, operator: Operator, partials: list[Partial]) -> Iterator[Joined]:
        if operator.network:
            yield from (Joined(operator.network, tree) for tree in partials)
        if operator.buffer is not None:
            self._store(operator.buffer, partials)
            for probe, readers in operator.readers.items():
                groups = group_partials(probe, partials)
                self._hash(operator.hashed[probe], groups)
                for reader in readers:
                    is_taken = self._takes_partials(reader, partials)
                    if is_taken and (joined := list(self._join(reader, groups))):
                        yield from self._emit(reader, joined)

    def _retract(self, operator: Operator, partials: Iterable[Partial]) -> list[Partial]:
        """Remove partial trees and their extensions. One by a removed row goes with that row.

        Returns those of `partials` that the operator held.
        """
        buffer = operator.buffer or {}
        held = [partial for partial in partials if partial in buffer.get(partial[-1], ())]
        self._spend(-len(held) * (_PARTIAL_BYTES + sizes.MEMBER * len(operator.hashed)))
        for partial in held:
            buffer[partial[-1]].remove(partial)
            if not buffer[partial[-1]]:
                del buffer[partial[-1]]
                self._spend(-sizes.INDEXED_SET)
        for probe, readers in operator.readers.items() if held else ():
            groups, hashed = group_partials(probe, held), operator.hashed[probe]
            for value, group in groups.items():
                hashed[value] -= group
                if not hashed[value]:
                    del hashed[value]
                    self._spend(-sizes.INDEXED_SET)
            for reader in readers:
                if reader.buffer:
                    self._retract(reader, self._join(reader, groups))
        return held

    def _operator(self, left: Operator | None, node: Node) -> Operator:
        operator = Operator(node, left, None, None)
        if left and node.step:
            operator.probe = probe = node.above, self.mirror.sides[node.step]
            operator.side = self.mirror.sides[node.step.reverse]
            if left.buffer is None:
                left.buffer = {}
                self._store(left.buffer, self._output(left))
            if probe not in left.hashed:
                partials = (partial for each in left.buffer.values() for partial in each)
                self._hash(left.hashed.setdefault(probe, {}), group_partials(probe, partials))
            left.readers.setdefault(probe, []).append(operator)
        self._operators[left, node] = operator
        self._fed_by[node.table, node.words].append(operator)
        return operator

    def _output(self, operator: Operator) -> Iterator[Partial]:
        if operator.left and operator.probe:
            return self._join(operator, operator.left.hashed[operator.probe])
        return ((row,) for row in self.mirror.tuple_set(*operator.node[:2]))

    def _join(self, operator: Operator, left: dict[CellTexts, set[Partial]]) -> Iterator[Partial]:
        right = operator.side.rows if operator.side else {}
        for value in left.keys() & right.keys():
            for row in right[value]:
                if row.words == operator.node.words:
                    yield from [(*partial, row) for partial in left[value] if row not in partial]

    def _store(self, buffer: dict[MirrorRow, set[Partial]], partials: Iterable[Partial]) -> None:
        for partial in partials:
            self._spend(_PARTIAL_BYTES + sizes.INDEXED_SET * (partial[-1] not in buffer))
            buffer.setdefault(partial[-1], set()).add(partial)
            self.partials_stored += 1

    def _hash(
        self, hashed: dict[CellTexts, set[Partial]], groups: dict[CellTexts, set[Partial]]
    ) -> None:
        for value, group in groups.items():
            self._spend(sizes.MEMBER * len(group) + sizes.INDEXED_SET * (value not in hashed))
            hashed.setdefault(value, set()).update(group)


def group_partials(probe: Probe, partials: Iterable[Partial]) -> dict[CellTexts, set[Partial]]:
    position, side = probe
    by_row: dict[MirrorRow, list[Partial]] = defaultdict(list)
    for partial in partials:
        by_row[partial[position]].append(partial)
    groups: dict[CellTexts, set[Partial]] = defaultdict(set)
    for row, group in by_row.items():
        for value in side.values(row):
            groups[value].update(group)
    return dict(groups)
