"""Which steps can still lead to the words that a subtree lacks, by the schema graph alone."""

import math
from collections import deque
from functools import cache

from cnsearch.networks.network import Space, each_word
from cnsearch.schema.model import Step, Table


class Reach:
    def __init__(self, space: Space) -> None:
        self._space = space
        self._nodes = {word: self._nodes_needed(word) for word in each_word(space.all_words)}
        self.onward = cache(self._onward)

    def _onward(self, table: Table, words: int, size: int) -> list[Step]:
        """The steps from the root of a subtree after which a network could still be completed."""
        lacking = [self._nodes[word] for word in each_word(self._space.all_words & ~words)]
        enough = any if self._space.partial else all
        room = self._space.max_size - size
        return [
            step
            for step in self._space.schema.steps(table)
            if enough(nodes.get(step, math.inf) <= room for nodes in lacking)
        ]

    def _nodes_needed(self, word: int) -> dict[Step, int]:
        """For each step, the fewest nodes on a path that starts with it and ends at the word."""
        schema = self._space.schema
        needed = {
            step.reverse: 1
            for table, sets in self._space.tuple_sets.items()
            if any(words >> word & 1 for words in sets)
            for step in schema.steps(table)
        }
        queue = deque(needed)
        visits: dict[Table, int] = {}
        while queue and needed[queue[0]] < self._space.max_size - 1:
            step = queue.popleft()
            # The first two steps out of a table settle every step into it, as each bars just one.
            visits[step.source] = visits.get(step.source, 0) + 1
            if visits[step.source] > 2 or not self._space.tuple_sets[step.source]:
                continue
            for back in schema.steps(step.source):
                turns_back = back is step and step.upward  # Rule 3
                if not turns_back and back.reverse not in needed:
                    needed[back.reverse] = needed[step] + 1
                    queue.append(back.reverse)
        return needed
