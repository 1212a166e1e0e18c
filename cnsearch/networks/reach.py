"""Which steps can still lead to the words that a subtree lacks, by the schema graph alone."""

from collections import deque
from collections.abc import Mapping
from functools import lru_cache, reduce
from math import inf
from operator import or_

from cnsearch.networks.network import Space, each_word
from cnsearch.schema.model import Schema, Step, Table


class Reach:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._onward: dict[tuple[Table, int, int], list[Step]] = {}
        held = {table: reduce(or_, sets, 0) for table, sets in space.tuple_sets.items()}
        empty = frozenset([table for table, sets in space.tuple_sets.items() if not sets])
        self._nodes: dict[int, Mapping[Step, int]] = {}
        for word in each_word(space.all_words):
            ends = frozenset([table for table, words in held.items() if words >> word & 1])
            self._nodes[word] = _nodes_needed(space.schema, ends, empty, space.max_size)

    def onward(self, table: Table, words: int, size: int) -> list[Step]:
        """The steps from the root of a subtree after which a network could still be completed."""
        if (steps := self._onward.get((table, words, size))) is None:
            lacking = [self._nodes[word] for word in each_word(self._space.all_words & ~words)]
            room, steps = self._space.max_size - size, self._space.schema.steps(table)
            if self._space.partial:
                steps = [s for s in steps if any(nodes.get(s, inf) <= room for nodes in lacking)]
            else:
                for nodes in lacking:
                    steps = [step for step in steps if nodes.get(step, inf) <= room]
            self._onward[table, words, size] = steps
        return steps


@lru_cache(maxsize=256)
def _nodes_needed(
    schema: Schema, ends: frozenset[Table], empty: frozenset[Table], max_size: int
) -> Mapping[Step, int]:
    """For each step, the fewest nodes on a path that starts with it and ends in one of `ends`."""
    needed = {step.reverse: 1 for table in ends for step in schema.steps(table)}
    queue = deque(needed)
    visits: dict[Table, int] = {}
    while queue and needed[queue[0]] < max_size - 1:
        step = queue.popleft()
        # Each step out of a table bars one step in, so two of them settle all the steps in.
        visits[step.source] = visits.get(step.source, 0) + 1
        if visits[step.source] > 2 or step.source in empty:
            continue
        for back in schema.steps(step.source):
            turns_back = back is step and step.claim  # Rule 3
            if not turns_back and back.reverse not in needed:
                needed[back.reverse] = needed[step] + 1
                queue.append(back.reverse)
    return needed
