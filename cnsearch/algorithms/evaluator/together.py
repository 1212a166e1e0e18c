"""Running tasks in a caller's order. Those that wait for rows share one statement."""

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import count

from cnsearch.algorithms.evaluator.access_paths import AccessPaths
from cnsearch.algorithms.evaluator.task import Priority, Task
from cnsearch.runtime.deadline import Deadline


def run_together(
    tasks: Iterable[Task], access_paths: AccessPaths, deadline: Deadline
) -> Iterator[Task]:
    """Yield each task, or each part that it splits into, once it has no more to do.

    A task is dropped if it is empty or cannot enter its top k. The next one is taken only when all
    before it are done or waiting, so whoever makes them sees the answers so far.
    """
    unstarted, numbers = iter(tasks), count()
    ready: list[tuple[Priority, int, Task]] = []
    waiting: list[Task] = []
    wanted = 0.0

    def add(parts: Iterable[Task]) -> None:
        for part in parts:
            heappush(ready, (part.priority(), next(numbers), part))

    while True:
        deadline.check()
        is_full = access_paths.is_enough_to_send(wanted)
        if not (ready or is_full):
            add(filter(None, [next(unstarted, None)]))
        if is_full or not ready:
            if not waiting:
                return
            access_paths.send()
            add(waiting)
            waiting, wanted = [], 0
            continue
        priority, _, task = heappop(ready)
        if not task.can_enter(priority):
            continue
        parts, rows = ([task], 0) if task.is_joined else task.advance()
        if rows:
            waiting += parts
            wanted += rows
        elif parts == [task]:
            yield task
        else:
            add(parts)
