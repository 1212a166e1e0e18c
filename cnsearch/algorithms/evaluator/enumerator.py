"""Listing only the candidate networks that neither the data nor their scores rule out.

Every network is rooted at its centroid, so it is a centre with branches of at most half its size.
Branches are grown from the leaves inward, a level at a time, and each is shared by all the networks
that have it. One statement extends every branch of a level by one join, which tells the rows that
it can hang from (the semijoin phase of the book's section 2.3.1). A branch that hangs from no row
is dropped, and nothing is built on it. A network is listed if its branches meet in some row, and
the best rows along them could reach the threshold.

These semijoins are speculative: no network may need them. So some are left out.

- A branch whose join would fetch many rows, or scan a large table, is taken to hang from any row.
- So is a whole level, if scores alone leave only a few networks.
- When a level has many steps, as around a hub, each waits for the first size that can use it.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice

from cnsearch.algorithms.base import Search
from cnsearch.algorithms.evaluator.branches import (
    BranchGroup,
    PossibleRows,
    Subtree,
    SubtreeBranch,
    branch_combinations,
    group_combinations,
)
from cnsearch.algorithms.evaluator.domains import ListedRows, best_score
from cnsearch.algorithms.evaluator.extensions import BranchGroups, Extension, needed_for
from cnsearch.algorithms.evaluator.joins import Joins, RowPairs
from cnsearch.algorithms.evaluator.reduction import Reduction
from cnsearch.algorithms.top import Top
from cnsearch.networks.reach import Reach
from cnsearch.networks.templates import Template
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Step, Table

SPECULATIVE_ROWS = 128
"""The most rows that the enumerator fetches over one step, as no network may need them."""

_FEW_NETWORKS = 30
"""If scores leave no more networks of a size than this, its semijoins are left to the tasks."""
_MANY_STEPS = 64
"""A level with more distinct steps than this takes only those that the current size can use."""


class NetworkEnumerator:
    def __init__(self, search: Search, joins: Joins, top: Top, budget: int) -> None:
        self._top = top
        self._search = search
        self._space = search.space
        self._deadline = search.deadline
        self._joins = joins
        self._reduction = Reduction(search, joins, budget)
        self._reach = Reach(search.space)
        self._size = 0
        self._pending: list[Extension] = []
        """The extensions of the latest level that have not been looked up yet."""
        self._groups: BranchGroups = {
            (table, words): ()
            for table in search.matches.tables
            for words in search.matches.tuple_sets[table]
            if words
        }

    def networks(self, size: int) -> Iterator[tuple[int, Subtree]]:
        """The networks of `size` nodes, each after a bound on its score. Sizes must rise."""
        for skipped in range(self._size + 1, size):
            self.networks(skipped)  # for its branches
        self._size = size
        if size % 2 == 0:
            self._extend(self._pending)  # larger branches are built on all of the smaller
            self._pending = self._extensions(size // 2)
        now, later = self._pending, list[Extension]()
        if self._has_many_steps(now):
            now, later = needed_for(size, now, self._groups, self._space, self._deadline)
        if (few := self._few_networks(now, size)) is not None:
            return iter(few)
        self._extend(now)
        self._pending = later
        return self._networks(self._groups, size)

    def _has_many_steps(self, extensions: Sequence[Extension]) -> bool:
        steps = {extension.step for extension in extensions}
        return len(steps) > TUNING.large(_MANY_STEPS) and not self._space.partial

    def _few_networks(
        self, extensions: Sequence[Extension], size: int
    ) -> list[tuple[int, Subtree]] | None:
        """The networks that scores leave with the extensions not looked up, if they are few."""
        if not (extensions and self._top.is_full):
            return None
        networks = self._networks(self._with_branches(extensions), size)
        few = list(islice(networks, _FEW_NETWORKS + 1))
        return few if len(few) <= _FEW_NETWORKS else None

    def _networks(self, every: BranchGroups, size: int) -> Iterator[tuple[int, Subtree]]:
        scorer, is_enough = self._search.scorer, self._top.admits_tie
        wanted = 0 if self._space.partial else self._space.all_words
        for table, template, groups in self._group_combinations(every, size, wanted):
            if not (template.words and template.is_minimal() and template.is_centred()):
                continue
            offset, (weight, *below) = scorer.outline(_words(template, groups))
            weights = iter(below)
            options = [group.by_gain(tuple(islice(weights, len(group.words)))) for group in groups]
            best = self._joins.whole(table, template.root).best
            start = offset + weight * best
            for bound, branches, rows in branch_combinations(
                options, is_enough, self._deadline, start
            ):
                bound -= scorer.node_cost(table, _referring(branches))
                listed = self._joins.listed(rows) if rows else None
                if listed:
                    bound -= weight * (best - listed.best)
                if is_enough(bound):
                    yield bound, Subtree(table, template.root, branches, listed)

    def _extensions(self, size: int) -> list[Extension]:
        """The subtrees of `size` nodes, with each step that could lead on to a whole network."""
        extensions = []
        for table, template, groups in self._group_combinations(self._groups, size, 0):
            if not 0 != template.words != self._space.all_words:
                continue
            if steps := self._reach.onward(table, template.words, size):
                options = [[(0, branch) for branch in group.branches] for group in groups]
                subtrees = [
                    Subtree(
                        table, template.root, branches, self._listed(table, template.root, rows)
                    )
                    for _, branches, rows in branch_combinations(
                        options, lambda _: True, self._deadline
                    )
                ]
                words = _words(template, groups)
                for step in steps:
                    if able := [s for s in subtrees if s.takes(step)] if step.claim else subtrees:
                        extensions.append(Extension(template, words, able, step))
        return extensions

    def _listed(self, table: Table, words: int, rows: PossibleRows) -> ListedRows | None:
        return self._reduction.listed(table, words) if rows is None else self._joins.listed(rows)

    def _group_combinations(
        self, every: BranchGroups, size: int, wanted: int
    ) -> Iterator[tuple[Table, Template, tuple[BranchGroup, ...]]]:
        for (table, words), groups in every.items():
            self._deadline.check()
            if size == 1 or not groups:
                if size == 1 and not wanted & ~words:
                    yield table, Template.single(words), ()
                continue
            lacking = wanted & ~words
            for group in groups if lacking else ():
                lacking &= ~group.template.words
            if lacking:
                continue
            root = Template.single(words)
            for template, chosen in group_combinations(
                root, None, groups, size, wanted, self._deadline
            ):
                yield table, template, chosen

    def _extend(self, extensions: Sequence[Extension]) -> None:
        """Look up where the extensions lead, and add the branches that they make."""
        if extensions:
            self._reduction.look_up(extensions)
            self._groups = self._with_branches(extensions)

    def _with_branches(self, extensions: Sequence[Extension]) -> BranchGroups:
        """The groups so far, plus the branches that the extensions make. It sends nothing."""
        level: dict[tuple[Table, int], dict[Template, BranchGroup]] = {}
        for extension in extensions:
            step, template = extension.step, extension.template
            for subtree in extension.subtrees:
                self._deadline.check()
                ends = self._ends(subtree, step)
                for words, branch in self._branches(subtree, step, ends) if ends else ():
                    new = level.setdefault((step.target, words), {})
                    if template not in new:
                        new[template] = BranchGroup(template, extension.words)
                    new[template].branches.append(branch)
        return {
            **self._groups,
            **{at: [*self._groups.get(at, ()), *new.values()] for at, new in level.items()},
        }

    def _ends(self, subtree: Subtree, step: Step) -> Mapping[int, RowPairs | None]:
        """For each tuple set that the step may lead to, the pairs if they are known."""
        joins, sets = self._joins, self._space.tuple_sets[step.target]
        if (
            subtree.rows is None
            or (along := joins.along(joins.access_paths[step], subtree.rows)) is None
        ):
            return dict.fromkeys(sets)
        # Rows in no tuple set are excluded, or newer than the index.
        return {words: pairs for words, pairs in along.items() if words in sets} if along else along

    def _branches(
        self, subtree: Subtree, step: Step, ends: Mapping[int, RowPairs | None]
    ) -> Iterator[tuple[int, SubtreeBranch]]:
        below: tuple[int, ...] = ()
        referring: tuple[Step, ...] = () if step.upward else (step,)
        cost = 0
        for branch in subtree.branches:
            below += branch.best_scores
            cost += branch.cost
            if not branch.step.upward:
                referring += (branch.step,)
        cost += self._search.scorer.node_cost(subtree.table, referring)
        for words, pairs in ends.items():
            self._deadline.check()
            if pairs:
                rows, top = frozenset(pairs.sides[1]), best_score(pairs.sides[0])
            else:
                domain = subtree.rows or self._joins.whole(subtree.table, subtree.words)
                rows, top = None, domain.best
            yield words, SubtreeBranch(step.reverse, subtree, rows, (top, *below), cost)


def _words(template: Template, groups: Sequence[BranchGroup]) -> tuple[int, ...]:
    return template.root, *chain.from_iterable([group.words for group in groups])


def _referring(branches: Sequence[SubtreeBranch]) -> tuple[Step, ...]:
    return tuple([branch.step for branch in branches if not branch.step.upward])
