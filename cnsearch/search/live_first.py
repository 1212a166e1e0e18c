"""Putting the answers that have a soft-deleted row after the live ones.

Neither the index nor the algorithms know which rows are deleted. That shows once an answer's values
are read, and its score is lowered then. So the top k is exact only if the lowered scores still beat
every answer that was left out. Until they do, the search is run again for more answers.
"""

from dataclasses import replace

from cnsearch.algorithms.base import Evaluation
from cnsearch.algorithms.stats import Stats
from cnsearch.errors import SearchWarning
from cnsearch.ranking.base import UNIT
from cnsearch.ranking.deletion import deletion_cost
from cnsearch.runtime.tuning import TUNING
from cnsearch.search.evaluation import evaluate
from cnsearch.search.request import Request
from cnsearch.search.values import Values, read_values
from cnsearch.source.snapshot import Snapshot

_GROWTH = 8
"""Each further run asks for this many times the answers."""


def live_first(
    snapshot: Snapshot, request: Request, evaluation: Evaluation, values: Values, stats: Stats
) -> Values:
    """`values` are those of `evaluation`. They come back as they are if no row is deleted."""
    if not evaluation.scorer or not _has_deleted(evaluation, values):
        return values
    k = asked = request.options.k
    values = _sorted(values)
    while k and asked and not _is_settled(evaluation, values, k):
        if asked >= k + TUNING.max_deleted_answers:
            values = replace(values, warnings=[*values.warnings, _gave_up(asked)])
            break
        asked = min(_GROWTH * asked, k + TUNING.max_deleted_answers)
        snapshot.deadline.take_back(snapshot.deadline.overtime)  # which `read_values` has granted
        wider = replace(request, options=replace(request.options, k=asked))
        with stats.stage("evaluation"):
            evaluation = evaluate(snapshot, wider, [evaluation.matches], stats)
        with stats.stage("values"):
            more = _sorted(read_values(snapshot, evaluation))
        if limit := evaluation.limit or more.limit:
            values = replace(max(values, more, key=lambda each: len(each.answers)), limit=limit)
            break
        values = more
    return replace(values, answers=values.answers[:k])


def _has_deleted(evaluation: Evaluation, values: Values) -> bool:
    return any(
        deletion_cost(evaluation.scorer, answer._network, [r._display.texts for r in answer.rows])
        for answer in values.answers
    )


def _sorted(values: Values) -> Values:
    return replace(values, answers=sorted(values.answers, key=lambda answer: -answer.score))


def _is_settled(evaluation: Evaluation, values: Values, k: int) -> bool:
    """Whether no answer that the evaluation left out could be among the best `k`."""
    if evaluation.limit or values.limit or (last := evaluation.top.last) is None:
        return True
    return values.answers[:k][-1].score >= -last[0] / UNIT if values.answers else True


def _gave_up(answers: int) -> SearchWarning:
    return SearchWarning(
        f"Most of the best {answers:,} answers have a soft-deleted row, so live ones may be "
        "missing. Add a word, or search a view without the deleted rows.",
        "mostly-deleted",
    )
