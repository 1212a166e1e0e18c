"""Putting a tree together in a kernel, and handing it to Python. The root is at position 1."""

from cnsearch.algorithms.graph.kernels.containers import add
from cnsearch.algorithms.graph.kernels.job import AnswerKind, Job
from cnsearch.graph.jit import i64, inner

_REDUCED, _MINIMAL = int(AnswerKind.REDUCED), int(AnswerKind.MINIMAL)
_TREE_COST = 100
"""The steps of budget that an emitted tree costs, so that Python never gets very many at once."""


@inner
def spend(job: Job, steps: int) -> None:
    job.control[0]["budget"] -= steps


@inner
def has_budget(job: Job) -> bool:
    """Spend one step, and return whether the budget had it."""
    job.control[0]["budget"] -= 1
    return bool(job.control[0]["budget"] >= 0)


@inner
def next_seed(job: Job) -> tuple[int, int]:
    """The next node that holds a word, and that word. Both are -1 once all have been given."""
    at = job.control[0]["seeded"]
    if at == len(job.seeds):
        return i64(-1), i64(-1)
    job.control[0]["seeded"] += 1
    rank = 0
    while at >= job.spans[rank]["end"]:
        rank += 1
    return i64(job.seeds[at]), job.spans[rank]["word"]


@inner
def begin(job: Job, root: int) -> None:
    job.draft.size[0] = 0
    hang(job, root, i64(0), i64(0))


@inner
def hang(job: Job, node: int, above: int, depth: int) -> int:
    position = add(job.draft)
    row = job.draft.items[position]
    row["node"], row["above"], row["depth"] = node, above, depth
    return position


@inner
def position_of(job: Job, node: int) -> int:
    """The node's position in the draft, or 0 if it is not there."""
    position: int = job.draft.size[0]
    while position and job.draft.items[position]["node"] != node:
        position -= 1
    return position


@inner
def follow(job: Job, node: int, above: int, weight: int, settled: int) -> int:
    """Take the next node of a path from the root, and return its position.

    The first `settled` positions are those of earlier paths. A path that meets one of them goes on
    from there, and the detour that led to it is dropped, so the result is always a tree.
    """
    position = position_of(job, node)
    if position:
        job.draft.size[0] = max(settled, position)
        return position
    return hang(job, node, above, job.draft.items[above]["depth"] + weight)


@inner
def children(job: Job, position: int) -> int:
    count = 0
    for below in range(position + 1, job.draft.size[0] + 1):
        count += job.draft.items[below]["above"] == position
    return count


@inner
def is_answer(job: Job) -> bool:
    size = job.draft.size[0]
    if size > job.max_size:
        return False
    seen = repeated = 0
    for position in range(1, size + 1):
        words = i64(job.words[job.draft.items[position]["node"]])
        if words < 0:
            return False
        repeated |= seen & words
        seen |= words
    if job.answer_kind == _REDUCED:
        return children(job, i64(1)) != 1 or job.words[job.draft.items[1]["node"]] != 0
    for position in range(1, size + 1 if job.answer_kind == _MINIMAL else 0):
        has_own = job.words[job.draft.items[position]["node"]] & ~repeated
        if not has_own and children(job, position) == (position == 1):
            return False
    return True


@inner
def emit(job: Job, score: float, due: float) -> None:
    """Hand over the tree, if it is an answer and is still wanted."""
    if score < job.control[0]["threshold"] or not is_answer(job):
        return
    for position in range(1, job.draft.size[0] + 1):
        job.rows.items[add(job.rows)] = job.draft.items[position]
    found = job.found.items[add(job.found)]
    found["score"], found["due"], found["end"] = score, due, job.rows.size[0]
    job.control[0]["budget"] -= _TREE_COST
