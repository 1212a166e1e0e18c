"""Distinct roots (book Algorithm 15): an answer for each row that is in range of every word.

The answer is that row, with a shortest path to the nearest holder of each word. Two roots on one
path give two answers over the same rows. Only the first phase of the reduction is needed.
"""

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.relational.centred import Centred, offer_paths


class DistinctRoot(Centred):
    name = "distinct-root"

    def run(self, search: Search) -> None:
        distances, near, roots = self.find_centres(search)
        largest = self.largest(search.options)
        for root in roots:
            offer_paths(search, distances, [paths[root] for paths in near], [root], largest)
