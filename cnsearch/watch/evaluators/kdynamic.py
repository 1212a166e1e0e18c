"""KDynamic (Qin, Yu and Chang 2009; Algorithm 6 in the book's section 2.3.1).

All networks share one lattice of rooted subtrees. The invariant: a row is a member of a vertex
exactly when it is in the vertex's tuple set and joins a member of each child. A change moves
upward by semijoins alone, and rows are joined into trees only once it has reached a root.

Departures from the book:

- A batch of rows moves up together, a level at a time, so each vertex is visited once a batch.
- An edge keeps the rows that it reaches, so a vertex's members are an intersection. That does the
  work of the ready, wait and suspend lists: an empty edge ends the intersection at once.
- The lattice grows when a tuple set gets its first row, as listing the networks of every possible
  tuple set is out of reach on a schema of ordinary size.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cnsearch.networks.lattice import SubtreeLattice, Vertex
from cnsearch.networks.network import Network
from cnsearch.schema.model import Step, Table
from cnsearch.watch import budget as sizes
from cnsearch.watch.evaluators.base import Evaluator, Joined
from cnsearch.watch.mirror import JoinIndex, Mirror, by_tuple_set
from cnsearch.watch.rows import CellTexts, MirrorRow

MembersByValue = dict[CellTexts, set[MirrorRow]]


@dataclass(eq=False, slots=True)
class _Edge:
    """Leads from one tuple set, by one step, to one child. All parents that have it share it."""

    words: int
    upper: JoinIndex
    lower: JoinIndex
    below: MembersByValue
    """The child's members, by their value on the `lower` side."""
    reached: set[MirrorRow]
    """The rows of the tuple set that join a member of the child."""
    parents: "list[_VertexState]" = field(default_factory=list)


@dataclass(eq=False, slots=True)
class _VertexState:
    vertex: Vertex
    edges: list[_Edge]
    """The edges to the vertex's children."""
    members: dict[JoinIndex, tuple[MembersByValue, list[_Edge]]] = field(default_factory=dict)
    """For each side that parents join by: the members by value, and those parents' edges."""
    network: Network | None = None
    """The network whose root this vertex is, if there is one."""
    plan: "_JoinOrder | None" = None


class _JoinOrder(NamedTuple):
    """A network's nodes from its centre outward. `above` and `edges` start at the second."""

    states: list[_VertexState]
    above: list[int]
    edges: list[_Edge]
    places: list[int]
    """For each node of the network, its position here."""


class KDynamic(Evaluator):
    def __init__(self, mirror: Mirror) -> None:
        super().__init__(mirror)
        self._lattice = SubtreeLattice()
        self._states: dict[Vertex, _VertexState] = {}
        self._edges: dict[tuple[int, Step, Vertex], _Edge] = {}
        self._leaves: dict[tuple[Table, int], _VertexState] = {}
        self._edges_from: dict[tuple[Table, int], dict[JoinIndex, list[_Edge]]] = defaultdict(dict)

    def remove(self, records: Sequence[MirrorRow]) -> None:
        for label, rows in by_tuple_set(records).items():
            if label in self._leaves:
                self._expel(self._leaves[label], rows)
            for edges in self._edges_from[label].values():
                for edge in edges:
                    self._unreach(edge, rows)

    def add(self, records: Sequence[MirrorRow]) -> Iterator[Joined]:
        # By height, the rows of each vertex that are new or stand on a subtree with a new row.
        agenda: dict[int, dict[_VertexState, list[set[MirrorRow]]]]
        agenda = defaultdict(lambda: defaultdict(list))

        def reach(edge: _Edge, rows: set[MirrorRow]) -> None:
            if rows:
                self._unite(edge.reached, rows)
                for parent in edge.parents:
                    agenda[parent.vertex.height][parent].append(rows)

        for label, rows in by_tuple_set(records).items():
            if label in self._leaves:
                agenda[0][self._leaves[label]].append(rows)
            for side, edges in self._edges_from[label].items():
                groups = side.group(rows)
                for edge in edges:
                    if shared := groups.keys() & edge.below.keys():
                        reach(edge, {row for value in shared for row in groups[value]})
        new, touched = set(records), dict[_VertexState, set[MirrorRow]]()
        while agenda:
            for state, candidates in agenda.pop(min(agenda)).items():
                reached = [edge.reached for edge in state.edges]
                if rows := set().union(*[each.intersection(*reached) for each in candidates]):
                    touched[state] = rows
                    for side, (index, edges) in state.members.items():
                        values = self._index(index, side, rows)
                        for edge in edges:
                            reach(edge, edge.upper.having(values, edge.words))
                    if state.network:
                        yield from self._new_trees(state, state.network, touched, new)

    def extend(self, network: Network) -> Iterator[Joined]:
        state = self._state(self._lattice.add(network).vertices[0])
        state.network = network
        if roots := self._members(state):
            plan = self._plan(state, network)
            for rows in _join(plan, roots, [edge.below for edge in plan.edges]):
                yield Joined(network, tuple([rows[place] for place in plan.places]))

    def _expel(self, state: _VertexState, rows: set[MirrorRow]) -> None:
        """Remove the rows from the vertex's members, if they are there, and tell its parents."""
        for side, (index, edges) in state.members.items():
            emptied = []
            for value, group in side.group(rows).items():
                if members := index.get(value):
                    before = len(members)
                    members.difference_update(group)
                    self._spend(sizes.MEMBER * (len(members) - before))
                    if not members:
                        del index[value]
                        emptied.append(value)
            self._spend(-sizes.INDEXED_SET * len(emptied))
            for edge in edges if emptied else ():
                lost = edge.upper.having(emptied, edge.words)
                if edge.upper.is_list:  # another of a row's ids may still join a member
                    lost = {row for row in lost if index.keys().isdisjoint(edge.upper.values(row))}
                self._unreach(edge, lost)

    def _unreach(self, edge: _Edge, rows: set[MirrorRow]) -> None:
        if lost := rows & edge.reached:
            edge.reached -= lost
            self._spend(-sizes.MEMBER * len(lost))
            for parent in edge.parents:
                if parent.members:
                    self._expel(parent, lost)

    def _new_trees(
        self,
        root: _VertexState,
        network: Network,
        touched: Mapping[_VertexState, set[MirrorRow]],
        new: set[MirrorRow],
    ) -> Iterator[Joined]:
        """The book's EvalPath, for each position in turn as the first to have a new row."""
        plan = self._plan(root, network)
        for first, state in enumerate(plan.states):
            indexes: list[Mapping[CellTexts, Collection[MirrorRow]]] = [e.below for e in plan.edges]
            at, rows = first, new.intersection(touched.get(state, ()))
            while at and rows:
                edge = plan.edges[at - 1]
                indexes[at - 1] = groups = edge.lower.group(rows)
                at = plan.above[at - 1]
                rows = edge.upper.having(groups, edge.words)
                rows &= touched.get(plan.states[at], set())
            for tree in _join(plan, rows, indexes):
                if new.isdisjoint(tree[:first]):
                    yield Joined(network, tuple([tree[place] for place in plan.places]))

    def _state(self, vertex: Vertex) -> _VertexState:
        if vertex not in self._states:
            edges = [self._edge(vertex.words, step, child) for step, child in vertex.branches]
            self._states[vertex] = state = _VertexState(vertex, edges)
            for edge in edges:
                edge.parents.append(state)
            if not edges:
                self._leaves[vertex.table, vertex.words] = state
        return self._states[vertex]

    def _edge(self, words: int, step: Step, child: Vertex) -> _Edge:
        if (words, step, child) not in self._edges:
            state = self._state(child)
            upper, lower = self.mirror.sides[step], self.mirror.sides[step.reverse]
            if lower not in state.members:
                state.members[lower] = {}, []
                self._index(state.members[lower][0], lower, self._members(state))
            below, edges = state.members[lower]
            edge = _Edge(words, upper, lower, below, upper.having(below, words))
            self._spend(sizes.NETWORK + sizes.MEMBER * len(edge.reached))
            edges.append(edge)
            self._edges_from[step.source, words].setdefault(upper, []).append(edge)
            self._edges[words, step, child] = edge
        return self._edges[words, step, child]

    def _members(self, state: _VertexState) -> set[MirrorRow]:
        if not state.edges:
            return self.mirror.tuple_set(state.vertex.table, state.vertex.words)
        smallest, *others = sorted((edge.reached for edge in state.edges), key=len)
        return smallest.intersection(*others)

    def _index(
        self, index: MembersByValue, side: JoinIndex, rows: Iterable[MirrorRow]
    ) -> Collection[CellTexts]:
        """Add the rows to the index, and return their values on that side."""
        groups = side.group(rows)
        self._spend(sizes.INDEXED_SET * sum(value not in index for value in groups))
        for value, group in groups.items():
            self._unite(index.setdefault(value, set()), group)
        return groups

    def _unite(self, members: set[MirrorRow], rows: Iterable[MirrorRow]) -> None:
        before = len(members)
        members.update(rows)
        self._spend(sizes.MEMBER * (len(members) - before))

    def _plan(self, root: _VertexState, network: Network) -> _JoinOrder:
        if root.plan is None:
            _, order, vertices = self._lattice.add(network)
            joins = list(network.rearranged(order).edges())
            root.plan = _JoinOrder(
                [self._states[vertex] for vertex in vertices],
                [node.above for _, node, _ in joins],
                [self._edges[vertices[n.above].words, step, vertices[at]] for at, n, step in joins],
                sorted(range(len(order)), key=lambda at: order[at][0]),
            )
        return root.plan


def _join(
    plan: _JoinOrder,
    roots: Iterable[MirrorRow],
    indexes: Sequence[Mapping[CellTexts, Collection[MirrorRow]]],
) -> Iterator[tuple[MirrorRow, ...]]:
    """Join from the roots outward. Only a tree that would use a row twice is a dead end."""

    def grow(tree: tuple[MirrorRow, ...]) -> Iterator[tuple[MirrorRow, ...]]:
        at = len(tree) - 1
        if at == len(indexes):
            yield tree
            return
        for value in plan.edges[at].upper.values(tree[plan.above[at]]):
            for row in indexes[at].get(value, ()):
                if row not in tree:
                    yield from grow((*tree, row))

    for root in roots:
        yield from grow((root,))
