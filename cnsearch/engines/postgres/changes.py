"""Telling what has changed in a Postgres database, cheaply and with nothing but SELECT.

Every write leaves a row with a new position and a new `xmin`, in the catalogue as in a table. A sum
over those is exact, on a standby too, and several times quicker than one over the values. The
server's statistics lag, and stand still on a standby, so only the largest tables depend on them.
"""

from collections.abc import Collection, Sequence

from sqlglot import exp

from cnsearch.engines.base import Session, Statement
from cnsearch.engines.catalogue import Column, TablePath
from cnsearch.engines.dialect import call, cast
from cnsearch.engines.postgres.outline import Outline, read_outline, read_stamps
from cnsearch.runtime.deadline import Allowance
from cnsearch.runtime.tuning import TUNING

ALLOWANCE_SECONDS = 1.0
_ALLOWANCE_REGAINED = 0.02  # seconds a second

_SIZES = """
SELECT owner, coalesce(sum(pg_relation_size(part)), 0)::bigint AS size,
       concat_ws('/', sum(pg_relation_filenode(part)::bigint),
                 sum(pg_stat_get_tuples_inserted(part) + pg_stat_get_tuples_updated(part)
                     + pg_stat_get_tuples_deleted(part)))
FROM unnest($1::int[], $2::oid[]) AS parts(owner, part)
GROUP BY owner ORDER BY size, owner
"""


class Changes:
    """What the last sessions saw. A `moment` names a role and the commits that it sees."""

    def __init__(self) -> None:
        self._outline: tuple[object, Outline] | None = None
        self._scanned: dict[TablePath, tuple[str | None, str]] = {}
        self._allowance = Allowance(ALLOWANCE_SECONDS, _ALLOWANCE_REGAINED)

    def outline(self, session: Session, viewer: tuple[str, int], moment: str | None) -> Outline:
        """`viewer` is the role with its search path, and the schema of its temporary tables."""
        seen_at, outline = self._outline or (None, None)
        if outline is None or moment is None or (moment, viewer) != seen_at:
            stamps = (viewer, *read_stamps(session))
            if outline is None or stamps != outline.stamps:
                outline = read_outline(session, stamps, temporary_schema=viewer[1])
            self._outline = (moment, viewer), outline
        return outline

    def activity(
        self, session: Session, outline: Outline, moment: str | None, paths: Collection[TablePath]
    ) -> dict[TablePath, str]:
        known = self._scanned.copy()
        marks = {
            p: seen[1] for p in paths if moment and (seen := known.get(p)) and seen[0] == moment
        }
        if len(marks) == len(paths) or all(p in marks or p not in outline.shapes for p in paths):
            return marks
        small, medium, total = [], [], 0
        # Sizes are read for all, so that a table's class does not depend on what is remembered.
        for path, size, statistics in _sizes(session, outline, paths):
            total += size
            if path in marks:
                continue
            is_medium = total <= TUNING.medium_tables_bytes and path in outline.versioned
            if total <= TUNING.small_tables_bytes:
                small.append(path)
            elif is_medium and not self._allowance.is_spent:
                medium.append(path)
            elif is_medium and path in known:
                marks[path] = known[path][1]
            else:
                marks[path] = f"{size}/{statistics}/{outline.shapes[path]}"
        scanned = scan(session, outline, small)
        with session.deadline.paused(at_most=ALLOWANCE_SECONDS / 2), self._allowance.spending():
            scanned |= scan(session, outline, medium)
        self._scanned.update((path, (moment, mark)) for path, mark in scanned.items())
        return marks | scanned


def _sizes(
    session: Session, outline: Outline, tables: Collection[TablePath]
) -> list[tuple[TablePath, int, str]]:
    """Each table with its bytes and its statistics, smallest first."""
    paths = [path for path in tables if path in outline.shapes]
    parts = (outline.footprints[path].parts for path in paths)
    pairs = [(str(owner), part) for owner, owned in enumerate(parts) for part in owned]
    rows = session.fetch(Statement(_SIZES, tuple(zip(*pairs, strict=True))))
    return [(paths[owner], size, statistics) for owner, size, statistics in rows]


def scan(session: Session, outline: Outline, paths: Sequence[TablePath]) -> dict[TablePath, str]:
    """For each table, a text that changes with every write to it.

    Partitions are read by their own names where they can be, so that few are locked at a time.
    """
    if not paths:
        return {}
    columns = {table.path: table.columns for table in outline.catalogue}
    pieces = {path: outline.partitions.get(path, [path]) for path in paths}
    sums = session.aggregate(
        {
            piece: _versions() if path in outline.versioned else checksum(columns[path])
            for path in paths
            for piece in pieces[path]
        }
    )
    marks = {}
    for path in paths:
        filled = [int(sums[piece]) for piece in pieces[path] if sums[piece] is not None]
        marks[path] = f"{sum(filled) if filled else None}/{outline.shapes[path]}"
    return marks


def _versions() -> exp.Expr:
    transaction = cast(cast(exp.column("xmin"), "TEXT"), "BIGINT")
    return cast(call("SUM", call("HASHTIDEXTENDED", exp.column("ctid"), transaction)), "TEXT")


def checksum(columns: Sequence[Column]) -> exp.Expr:
    row = call("ROW", *(exp.column(column.name, quoted=True) for column in columns))
    text = exp.Collate(this=cast(row, "TEXT"), expression=exp.to_identifier("C", quoted=True))
    return cast(call("SUM", call("HASHTEXTEXTENDED", text, exp.convert(0))), "TEXT")
