"""Listing the trees of a joined task best first, without listing their cross product.

Each row is first given the best score of any subtree below it. A tree is then chosen node by node,
in preorder, and a partial choice is ranked by the best tree that it could become.
"""

from heapq import heappop, heappush
from typing import cast

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.domains import ListedRows
from cnsearch.algorithms.evaluator.records import RowRecord
from cnsearch.algorithms.evaluator.task import Task
from cnsearch.schema.model import KeyOrder

_Options = list[tuple[int, KeyOrder, RowRecord]]
"""The rows for a node, best first, as (score below the best row's, order of the key, row)."""


def offer_best(search: Search, task: Task) -> None:
    """Offer the task's trees to the top k, until the next one would be refused."""
    network, top = task.network, task.top
    best, below = _carry_upward(task)
    sorted_options: dict[tuple[int, RowRecord], _Options] = {}

    def options(position: int, rows: tuple[RowRecord, ...]) -> _Options:
        above = rows[network.nodes[position].above]
        if (position, above) not in sorted_options:
            sorted_options[position, above] = _sorted(below[position][above], best[position])
        return sorted_options[position, above]

    roots = _sorted(list(best[0]), best[0])
    # No two entries have the same orders, so the comparison never reaches the records.
    heap: list[tuple[int, tuple[KeyOrder, ...], tuple[RowRecord, ...], _Options, int]] = [
        (-task.weights.offset - best[0][roots[0][2]], (roots[0][1],), (roots[0][2],), roots, 0)
    ]
    while heap:
        search.deadline.check()
        negated, orders, rows, choices, at = heappop(heap)
        if not top.admits((negated, network.order, orders)):
            return
        if at + 1 < len(choices):
            loss, order, row = choices[at + 1]
            worse = negated + loss - choices[at][0]
            heappush(heap, (worse, (*orders[:-1], order), (*rows[:-1], row), choices, at + 1))
        if rows[-1] in rows[:-1]:
            continue
        if len(rows) < len(network):
            choices = options(len(rows), rows)
            heappush(heap, (negated, (*orders, choices[0][1]), (*rows, choices[0][2]), choices, 0))
        else:
            score = -negated
            if search.ranker and not search.ranker.is_monotone:
                score = search.scorer.score(network, task.weights, [row.place for row in rows])
            top.offer(score, network, [row.key for row in rows], orders)


def _carry_upward(
    task: Task,
) -> tuple[list[dict[RowRecord, int]], dict[int, dict[RowRecord, list[RowRecord]]]]:
    """Returns two maps for each node.

    The first has the best score of a subtree from each of the node's rows. The second has the
    node's rows that join each row of the node above.
    """
    best = [
        {record: weight * record.score for record in cast(ListedRows, domain).records}
        for weight, domain in zip(task.weights.nodes, task.domains, strict=True)
    ]
    below: dict[int, dict[RowRecord, list[RowRecord]]] = {}
    for edge in sorted(task.pairs, key=max, reverse=True):
        position, sides = max(edge), task.pairs[edge].sides
        under = below[position] = {}
        for above, record in zip(*(sides if position == edge[1] else sides[::-1]), strict=True):
            under.setdefault(above, []).append(record)
        scores, totals = best[position], best[task.network.nodes[position].above]
        for above, records in under.items():
            totals[above] += max(map(scores.__getitem__, records))
    return best, below


def _sorted(records: list[RowRecord], best: dict[RowRecord, int]) -> _Options:
    highest = max(map(best.__getitem__, records))
    return sorted([(highest - best[record], record.order, record) for record in records])
