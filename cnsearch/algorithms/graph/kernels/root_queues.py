"""The two priority queues of extended trees: the top k roots, and the candidates to replace them.

The paper changes a root's key in its Fibonacci heap. Here a key is brought up to date when it comes
to the front. That is sound, as a worst score only rises and a best score only falls, so an old key
comes to the front too early and never too late.
"""

import math
from typing import NamedTuple

import numpy as np

from cnsearch.algorithms.graph.kernels.containers import HEAP, Pool, least, pool, pop, push
from cnsearch.graph.jit import Array, inner

UNFILED, TOP, CANDIDATE, REJECTED, DONE = range(5)
"""Where a root is. One that is done has been output, or lacks a word that it needs."""


class RootQueues(NamedTuple):
    roots: Array
    """The records of the roots, each with its `worst` and `best` score and its `place`."""
    top: Pool
    """The paper's T. The lowest worst score is in front."""
    candidates: Pool
    """The paper's C. The highest best score is in front. It may still list roots that have left."""
    k: Array
    """Its one element is the most roots in `top`."""

    @classmethod
    def empty(cls, roots: Array, k: int, room: int) -> "RootQueues":
        return cls(roots, pool(HEAP, room), pool(HEAP, room), np.array([k], np.int64))


@inner
def min_k(queues: RootQueues) -> float:
    """The k-th highest worst score, or 0 while there are fewer roots."""
    top = queues.top
    if top.size[0] < queues.k[0]:
        return 0.0
    while least(top) < queues.roots[top.items[1]["item"]]["worst"]:
        slot = pop(top)
        push(top, queues.roots[slot]["worst"], slot)
    return least(top)


@inner
def best_candidate(queues: RootQueues) -> float:
    """The highest best score of any candidate."""
    candidates = queues.candidates
    while candidates.size[0]:
        root = queues.roots[candidates.items[1]["item"]]
        if root["place"] == CANDIDATE and root["best"] == -least(candidates):
            return float(root["best"])
        slot = pop(candidates)
        root["is_listed"] = False
        if root["place"] == CANDIDATE:
            _list(queues, slot)
    return -math.inf


@inner
def file_root(queues: RootQueues, slot: int) -> None:
    """Put a root where its scores now belong. It may push another out of the top k."""
    if queues.roots[slot]["place"] == TOP:
        return
    if queues.roots[slot]["worst"] > min_k(queues):
        queues.roots[slot]["place"] = TOP
        pushed_out = pop(queues.top) if queues.top.size[0] == queues.k[0] else 0
        push(queues.top, queues.roots[slot]["worst"], slot)
        if not pushed_out:
            return
        slot = pushed_out
    root = queues.roots[slot]
    root["place"] = REJECTED if root["best"] < min_k(queues) else CANDIDATE
    if root["place"] == CANDIDATE and not root["is_listed"]:
        _list(queues, slot)


@inner
def _list(queues: RootQueues, slot: int) -> None:
    queues.roots[slot]["is_listed"] = True
    push(queues.candidates, -queues.roots[slot]["best"], slot)
