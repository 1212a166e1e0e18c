"""Trees of tables, whose words are left open. A shape is a `Network` with no words."""

from functools import lru_cache
from typing import NamedTuple

from cnsearch.networks.network import Network, Node
from cnsearch.runtime.caching import cached_property
from cnsearch.schema.model import Schema, Step

_MOST_SHAPES = 300


class Path(NamedTuple):
    """From a node that has its row to one that does not."""

    start: int
    steps: tuple[Step, ...]
    nodes: tuple[int, ...]
    """Where each step leads."""


class Stage:
    """A shape in which some connected nodes have their rows."""

    def __init__(self, shape: Network, placed: tuple[int, ...] = ()) -> None:
        self.shape = shape
        self.placed = placed
        self.later = [at for at in range(len(shape)) if at not in placed]
        self.leaves = [at for at, around in enumerate(shape.neighbours) if len(around) == 1]
        self.later_leaves = [at for at, node in enumerate(self.later) if node in self.leaves]
        """Their places in `later`."""
        self.outlook = tuple([(shape.nodes[at].table, at in self.leaves) for at in self.later])
        """Each later node's table, and whether it is a leaf."""
        self._next: dict[int, Stage] = {}

    def with_node(self, position: int) -> "Stage":
        if position not in self._next:
            self._next[position] = Stage(self.shape, (*self.placed, position))
        return self._next[position]

    @cached_property
    def paths(self) -> dict[int, Path]:
        """To each later node, if any is placed."""
        pending, paths = [(at, Path(at, (), ())) for at in self.placed], dict[int, Path]()
        for here, (start, steps, nodes) in pending:
            for step, there in self.shape.neighbours[here]:
                if there not in self.placed and there not in paths:
                    paths[there] = Path(start, (*steps, step), (*nodes, there))
                    pending.append((there, paths[there]))
        return paths

    @cached_property
    def next_steps(self) -> list[Path]:
        return [path for path in self.paths.values() if len(path.steps) == 1]

    @cached_property
    def unlike(self) -> list[int]:
        """Of each set of nodes that a symmetry of the shape swaps, one."""
        return list({self.shape.rooted(at)[0]: at for at in self.later}.values())


@lru_cache(maxsize=64)
def stages_of(schema: Schema, size: int) -> list[Stage]:
    """Each of `shapes_of`, with no node placed."""
    return list(map(Stage, shapes_of(schema, size)))


@lru_cache(maxsize=64)
def shapes_of(schema: Schema, size: int) -> list[Network]:
    """Each once, or none if they are too many to go through."""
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
