"""A layered layout, after Sugiyama, Tagawa and Toda (1981). Nodes are numbered from 0.

Nodes stand in columns. An edge that skips columns gets a lane in each, so it never crosses a node.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import fmean

Edge = tuple[int, int]

_LANE_HEIGHT = 0.3
"""As a share of the height of a node with its margins."""
_SWEEPS = 12


@dataclass(frozen=True)
class Placement:
    """Where each node and each lane stands. The lanes are numbered after the nodes."""

    columns: list[int]
    heights: list[float]
    """The distance from the top to each centre, in units of a node's height with its margins."""
    routes: dict[Edge, list[int]]
    """For each edge: its left node, the lanes that it passes through, and its right node."""


def lay_out(count: int, edges: Sequence[Edge]) -> Placement:
    """Places `count` nodes. An edge leads to the right unless it closes a cycle.

    No edge may lead from a node to itself.
    """
    columns = _columns(count, edges)
    routes = {}
    for edge in dict.fromkeys(edges):
        left, right = sorted(edge, key=columns.__getitem__)
        skipped = range(columns[left] + 1, columns[right])
        routes[edge] = [left, *range(len(columns), len(columns) + len(skipped)), right]
        columns += skipped
    links = [link for route in routes.values() for link in pairwise(route)]
    sizes = [1.0] * count + [_LANE_HEIGHT] * (len(columns) - count)
    return Placement(columns, _heights(columns, sizes, links), routes)


def _columns(count: int, edges: Sequence[Edge]) -> list[int]:
    before: list[list[int]] = [[] for _ in range(count)]
    after: list[list[int]] = [[] for _ in range(count)]
    order = _forward_order(count, edges)
    for edge in edges:
        left, right = sorted(edge, key=order.__getitem__)
        before[right].append(left)
        after[left].append(right)
    columns = [0] * count
    for node in order:
        columns[node] = max((columns[left] + 1 for left in before[node]), default=0)
    for node in reversed(order):
        if len(after[node]) > len(before[node]):  # moving right shortens most of its edges
            columns[node] = min(columns[right] for right in after[node]) - 1
    return columns


def _forward_order(count: int, edges: Sequence[Edge]) -> dict[int, int]:
    """Each node's place in an order that few edges run against."""
    balance = [0] * count
    waits_for: dict[int, set[int]] = {node: set() for node in range(count)}
    for left, right in edges:
        waits_for[right].add(left)
        balance[left] -= 1
        balance[right] += 1
    order: dict[int, int] = {}
    while waits_for:
        ready = [node for node, others in waits_for.items() if not others]
        for node in ready or [min(waits_for, key=balance.__getitem__)]:
            order[node] = len(order)
            del waits_for[node]
        waits_for = {node: others - order.keys() for node, others in waits_for.items()}
    return order


def _heights(columns: list[int], sizes: list[float], links: list[Edge]) -> list[float]:
    """Sweeps to and fro, moving each node toward the mean height of its neighbours."""
    layers: list[list[int]] = [[] for _ in range(max(columns) + 1)]
    for node, column in enumerate(columns):
        layers[column].append(node)
    lefts: list[list[int]] = [[] for _ in columns]
    rights: list[list[int]] = [[] for _ in columns]
    for left, right in links:
        lefts[right].append(left)
        rights[left].append(right)
    both = [left + right for left, right in zip(lefts, rights, strict=True)]
    heights = [0.0] * len(columns)
    sweeps = [(layers, lefts), (layers[::-1], rights)] * _SWEEPS + [(layers, both)] * _SWEEPS
    for in_order, neighbours in sweeps:
        for layer in filter(None, in_order):
            wanted = {n: fmean(heights[other] for other in neighbours[n] or [n]) for n in layer}
            layer.sort(key=wanted.__getitem__)
            spread = _spread([wanted[n] for n in layer], [sizes[n] for n in layer])
            for node, height in zip(layer, spread, strict=True):
                heights[node] = height
    top = min(height - size / 2 for height, size in zip(heights, sizes, strict=True))
    return [height - top for height in heights]


def _spread(wanted: list[float], sizes: list[float]) -> list[float]:
    """The centres nearest to `wanted` at which the nodes keep their order and do not overlap.

    >>> _spread([0, 0, 5], [1, 1, 1])
    [-0.5, 0.5, 5.0]
    """
    packed = [0.0, *accumulate((above + below) / 2 for above, below in pairwise(sizes))]
    blocks: list[tuple[float, int]] = []  # runs of nodes that touch: their shift, and how many
    for height, start in zip(wanted, packed, strict=True):
        shift, count = height - start, 1
        while blocks and blocks[-1][0] > shift:
            other, others = blocks.pop()
            shift, count = (shift * count + other * others) / (count + others), count + others
        blocks.append((shift, count))
    shifts = [shift for shift, count in blocks for _ in range(count)]
    return [start + shift for start, shift in zip(packed, shifts, strict=True)]
