"""What a community of rows (book section 2.4) has beyond a tree that spans it."""

from typing import NamedTuple

from cnsearch.networks.network import Network
from cnsearch.schema.model import Step


class CrossJoin(NamedTuple):
    """A join that the spanning tree leaves out, between two positions in that tree."""

    child: int
    parent: int
    step: Step
    """From the child up to the parent."""


class Community(NamedTuple):
    scored: int
    """How many of the first nodes are the tree from the nearest centre, which has the score."""
    centres: tuple[int, ...]
    """The positions of the rows that are in range of every row of the core."""
    cross_joins: tuple[CrossJoin, ...]

    def scored_tree(self, spanning: Network) -> Network:
        return Network(spanning.nodes[: self.scored])
