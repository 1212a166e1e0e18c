"""Cutting a graph into blocks with few portals, for BLINKS.

The book cuts by breadth-first search or by METIS, and then makes a portal of an end of each edge
that was cut. A database's graph has hubs, which such cuts scatter around, so here the portals are
chosen directly. Nodes are taken by rising degree, and each joins the pieces beside it into one,
unless that would be larger than a block. Then it is a portal, and so no portal could be spared.
Pieces beside the same portal are then packed into the same blocks.
"""

from typing import NamedTuple

import numpy as np

from cnsearch.graph.digraph import Adjacency, Digraph
from cnsearch.graph.jit import Array, i64, inner, kernel

_NO_PIECE = -1


class _Pieces(NamedTuple):
    """Connected sets of nodes that are no portals, as a union-find forest. Arrays are by node."""

    above: Array
    """The next node on the way to the one that stands for the piece, or `_NO_PIECE`."""
    sizes: Array
    counted_by: Array
    """The last node that added this piece's size to its own."""


def partition(graph: Digraph, block_size: int) -> tuple[Array, Array]:
    """For each node, its home block and whether it is a portal.

    A block is home to at most `block_size` nodes.
    """
    sides = graph.incoming, graph.outgoing
    order = np.argsort(sum(np.diff(edges.starts) for edges in sides), kind="stable")
    pieces = _Pieces(*(np.full(graph.nodes, _NO_PIECE, np.int32) for _ in _Pieces._fields))
    home = np.full(graph.nodes, -1, np.int64)
    _cut(sides, order, block_size, pieces, home)
    return home, pieces.above == _NO_PIECE


@kernel
def _cut(
    sides: tuple[Adjacency, Adjacency], order: Array, block_size: int, pieces: _Pieces, home: Array
) -> None:
    for node in order:
        _join(sides, node, block_size, pieces)
    block, room = i64(0), block_size
    for node in order:
        if pieces.above[node] == _NO_PIECE:
            for edges in sides:
                for edge in range(edges.starts[node], edges.starts[node + 1]):
                    piece = _piece_of(pieces, i64(edges.ends[edge]))
                    if piece != _NO_PIECE and home[piece] < 0:
                        block, room = _make_room(block, room, i64(pieces.sizes[piece]), block_size)
                        home[piece] = block
            block, room = _make_room(block, room, i64(1), block_size)
            home[node] = block
    for node in order:
        piece = _piece_of(pieces, node)
        if piece != _NO_PIECE:
            if home[piece] < 0:  # no portal is beside it
                block, room = _make_room(block, room, i64(pieces.sizes[piece]), block_size)
                home[piece] = block
            home[node] = home[piece]


@inner
def _join(sides: tuple[Adjacency, Adjacency], node: int, block_size: int, pieces: _Pieces) -> None:
    """Make one piece of a node and the pieces beside it, if a block can hold that."""
    size = 1
    for edges in sides:
        for edge in range(edges.starts[node], edges.starts[node + 1]):
            piece = _piece_of(pieces, i64(edges.ends[edge]))
            if piece != _NO_PIECE and pieces.counted_by[piece] != node:
                pieces.counted_by[piece] = node
                size += pieces.sizes[piece]
    if size <= block_size:
        pieces.above[node], pieces.sizes[node] = node, size
        for edges in sides:
            for edge in range(edges.starts[node], edges.starts[node + 1]):
                piece = _piece_of(pieces, i64(edges.ends[edge]))
                if piece != _NO_PIECE:
                    pieces.above[piece] = node


@inner
def _piece_of(pieces: _Pieces, node: int) -> int:
    """The node that stands for a node's piece, or `_NO_PIECE`. It halves the way there."""
    above = pieces.above
    while node != _NO_PIECE and above[node] != node:
        if above[node] != _NO_PIECE:
            above[node] = above[above[node]]
        node = i64(above[node])
    return node


@inner
def _make_room(block: int, room: int, size: int, block_size: int) -> tuple[int, int]:
    """The block for `size` more nodes, which is this one or the next, and the room left in it."""
    return (block, room - size) if size <= room else (block + 1, block_size - size)
