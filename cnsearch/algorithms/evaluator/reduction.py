"""The enumerator's semijoins: looking up where the extensions of a level lead, within a budget."""

from collections import defaultdict
from collections.abc import Iterable

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.access_paths import LONG_SCAN_ROWS, AccessPath
from cnsearch.algorithms.evaluator.domains import ListedRows
from cnsearch.algorithms.evaluator.extensions import Extension
from cnsearch.algorithms.evaluator.joins import Joins
from cnsearch.runtime.pacing import paced
from cnsearch.schema.model import Table

_EXCESS = 4
"""Rows may share values or be cached, so an estimate may exceed the budget by this factor."""
_FEW_SCANS = 8
"""Up to this many long scans are left to tasks. Leaving more would keep too many networks."""


class Reduction:
    def __init__(self, search: Search, joins: Joins, budget: int) -> None:
        self._tuple_sets = search.matches.tuple_sets
        self._deadline = search.deadline
        self._joins = joins
        self._budget = budget

    def listed(self, table: Table, words: int) -> ListedRows | None:
        """The rows of a whole tuple set, or None if they are more than the budget."""
        tuple_set = self._tuple_sets[table][words]
        if tuple_set.is_open or tuple_set.count > self._budget:
            return None
        whole = self._joins.whole(table, words)
        return self._joins.split(whole, whole.size + 1)[0]

    def look_up(self, extensions: Iterable[Extension]) -> None:
        """Fetch missing join columns, and then partners, within the budget for each step."""
        joins, queue = self._joins, self._joins.access_paths.queue
        pending = self._affordable(extensions)
        scans = self._long_scans({access for access, _ in pending})
        pending = [(access, rows) for access, rows in pending if access not in scans]
        spent: dict[AccessPath, float] = defaultdict(float)
        while pending:
            asked, pending = pending, []
            for access, rows in paced(asked, self._deadline):
                if not (missing := joins.missing(access, rows)):
                    continue
                if missing.unread:
                    queue(access, missing)
                    pending.append((access, rows))
                elif spent[access] + len(missing.unknown) * access.results.fan_out <= self._budget:
                    spent[access] += queue(access, missing)
            joins.access_paths.send()

    def _affordable(self, extensions: Iterable[Extension]) -> list[tuple[AccessPath, ListedRows]]:
        """The distinct semijoins whose estimates are near the budget, fewest source rows first."""
        sizes = {
            (self._joins.access_paths[extension.step], subtree.rows): subtree.rows.size
            for extension in extensions
            for subtree in paced(extension.subtrees, self._deadline)
            if subtree.rows
        }
        return [
            (access, rows)
            for access, rows in paced(sorted(sizes, key=sizes.__getitem__), self._deadline)
            if rows.size * access.results.fan_out <= _EXCESS * self._budget
        ]

    def _long_scans(self, every: set[AccessPath]) -> set[AccessPath]:
        """The access paths that are too slow to take on speculation."""
        scans = {access for access in every if access.scan_cost > LONG_SCAN_ROWS}
        return scans if len(scans) <= _FEW_SCANS else set()
