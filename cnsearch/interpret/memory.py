"""What the interpreter keeps between calls, so that a second page costs only its own statement."""

from collections.abc import Callable, Hashable, Mapping
from operator import is_
from typing import TypeVar, cast

from cnsearch.index.build.inverter import TableStatistics
from cnsearch.runtime.tuning import TUNING
from cnsearch.schema.model import Table
from cnsearch.source.snapshot import Snapshot

T = TypeVar("T")

_MOST_KEPT = 512


def remembered(
    snapshot: Snapshot,
    subject: Hashable,
    basis: Mapping[Table, TableStatistics],
    read: Callable[[], T],
    may_keep: Callable[[T], bool] = lambda _: True,
) -> T:
    """What `read` gives, which depends only on `subject` and on the rows of some tables.

    `basis` has their statistics. The index gives the very same object for as long as a table is
    unchanged and is seen by the same role. A scan gives a new one each time, so nothing is reused.
    """
    if not basis.keys().isdisjoint(snapshot.stale):
        return read()
    workspace, current = snapshot.workspace, list(basis.values())
    with workspace.lock:
        kept = workspace.kept.setdefault(remembered, {})
        kept = cast("dict[Hashable, tuple[list[TableStatistics], T]]", kept)
        known = kept.pop(subject, None)
    if not (known and len(known[0]) == len(current) and all(map(is_, known[0], current))):
        known = current, read()
    # The statistics of a scan are measured on demand, and would keep its session alive.
    if may_keep(known[1]) and all(isinstance(each.columns, list) for each in current):
        with workspace.lock:
            kept[subject] = known
            if len(kept) > TUNING.batch(_MOST_KEPT):
                del kept[next(iter(kept))]
    return known[1]
