"""Trees of tables, whose words are left open. A shape is a `Network` with no words."""

from functools import lru_cache
from typing import NamedTuple

from cnsearch.networks.network import Network, Node
from cnsearch.runtime.caching import cached_property
from cnsearch.schema.model import Schema, Step

_MOST_SHAPES = 300
"""A size with more shapes than this is left to tasks."""


class Route(NamedTuple):
    """The steps from a placed node to a later one."""

    start: int
    steps: tuple[Step, ...]
    nodes: tuple[int, ...]
    """The node that each step leads to."""


class PartialShape:
    """A shape in which some connected nodes are *placed*: have their rows. The rest are *later*."""

    def __init__(self, shape: Network, placed: tuple[int, ...] = ()) -> None:
        self.shape = shape
        self.placed = placed
        self.later = [at for at in range(len(shape)) if at not in placed]
        self.leaves = [at for at, around in enumerate(shape.neighbours) if len(around) == 1]
        self.later_leaves = [at for at, node in enumerate(self.later) if node in self.leaves]
        """The positions in `later` of the leaves."""
        self.later_tables = tuple([(shape.nodes[at].table, at in self.leaves) for at in self.later])
        """Each later node's table, and whether it is a leaf."""
        self._next: dict[int, PartialShape] = {}

    def with_node(self, position: int) -> "PartialShape":
        if position not in self._next:
            self._next[position] = PartialShape(self.shape, (*self.placed, position))
        return self._next[position]

    @cached_property
    def routes(self) -> dict[int, Route]:
        """The route to each later node. It is empty until a node is placed."""
        pending, routes = [(at, Route(at, (), ())) for at in self.placed], dict[int, Route]()
        for here, (start, steps, nodes) in pending:
            for step, there in self.shape.neighbours[here]:
                if there not in self.placed and there not in routes:
                    routes[there] = Route(start, (*steps, step), (*nodes, there))
                    pending.append((there, routes[there]))
        return routes

    @cached_property
    def next_steps(self) -> list[Route]:
        return [route for route in self.routes.values() if len(route.steps) == 1]


@lru_cache(maxsize=64)
def empty_shapes(schema: Schema, size: int) -> list[PartialShape]:
    """Each of `shapes_of`, with no node placed."""
    return list(map(PartialShape, shapes_of(schema, size)))


@lru_cache(maxsize=64)
def shapes_of(schema: Schema, size: int) -> list[Network]:
    """Every shape of `size` nodes, once. It is empty if they are more than `_MOST_SHAPES`."""
    if size == 1:
        return [Network((Node(table, 0, -1, None),)) for table in schema if schema.steps(table)]
    shapes: dict[object, Network] = {}
    for shape in shapes_of(schema, size - 1):
        for position, node in enumerate(shape.nodes):
            for step in schema.steps(node.table):
                if shape.takes(position, step):
                    grown = shape.with_node(position, step, 0)
                    shapes.setdefault(min(grown.rooted(root)[0] for root in range(size)), grown)
                if len(shapes) > _MOST_SHAPES:
                    return []
    return list(shapes.values())
