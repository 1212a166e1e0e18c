"""Telling what has changed in a Postgres database, cheaply and with nothing but SELECT.

Every write leaves a row with a new position and a new `xmin`, in the catalogue as in a table. A sum
over those is exact, on a standby too, and several times quicker than one over the values. The
server's statistics lag, and stand still on a standby, so only the largest tables depend on them.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from sqlglot import exp

from cnsearch.deadline import Allowance
from cnsearch.engines.base import Session, Statement
from cnsearch.engines.catalogue import CatalogueTable, Column, TablePath
from cnsearch.engines.dialect import call, cast
from cnsearch.engines.postgres_catalogue import read_catalogue

SMALL_BYTES = 8 * 2**20
"""The smallest tables, up to this size together, are scanned after every commit on the server."""

MEDIUM_BYTES = 256 * 2**20
"""The next ones, up to this size together, are scanned too as long as the allowance lasts."""

ALLOWANCE_SECONDS = 1.0
_ALLOWANCE_REGAINED = 0.02  # seconds a second

# Objects below 16384 came with the server. The first field changes with a table's definition or
# with who may read it, and the second with what could change a value's text in an unchanged row.
_STAMPS = """
SELECT (SELECT sum(hashtidextended(ctid, xmin::text::bigint))::text FROM (
            SELECT ctid, xmin FROM pg_class WHERE oid >= 16384 AND relpersistence <> 't'
            UNION ALL SELECT ctid, xmin FROM pg_attribute WHERE attrelid >= 16384 AND attnum > 0
            UNION ALL SELECT ctid, xmin FROM pg_constraint WHERE oid >= 16384
            UNION ALL SELECT ctid, xmin FROM pg_index WHERE indexrelid >= 16384
            UNION ALL SELECT ctid, xmin FROM pg_type WHERE oid >= 16384
            UNION ALL SELECT ctid, xmin FROM pg_inherits
            UNION ALL SELECT ctid, xmin FROM pg_namespace) AS definitions)
       || (SELECT md5(string_agg(concat(oid, rolsuper, rolbypassrls), ' ' ORDER BY oid))
           FROM pg_roles WHERE pg_has_role(oid, 'USAGE')),
       (SELECT coalesce(sum(hashtext(concat(oid, enumlabel))), 0) FROM pg_enum)
"""
_PARTS = """
WITH RECURSIVE parts(whole, part) AS (
    SELECT oid, oid FROM pg_class WHERE oid >= 16384 AND relkind IN ('r', 'p', 'm', 'v', 'f')
    UNION SELECT whole, inhrelid FROM parts JOIN pg_inherits ON inhparent = part
)
SELECT n.nspname, c.relname, array_agg(parts.part::text), has_table_privilege(c.oid, 'SELECT'),
       row_security_active(c.oid), bool_or(p.relkind IN ('v', 'f')),
       (SELECT sum(hashtext(concat(attrelid, ' ', attnum, attname))) FROM pg_attribute
        WHERE attrelid = c.oid AND attnum > 0)
FROM parts JOIN pg_class c ON c.oid = whole JOIN pg_class p ON p.oid = part
JOIN pg_namespace n ON n.oid = c.relnamespace
GROUP BY c.oid, 1, 2
"""
_SIZES = """
SELECT owner, coalesce(sum(pg_relation_size(part)), 0)::bigint AS size,
       concat_ws('/', sum(pg_relation_filenode(part)::bigint),
                 sum(pg_stat_get_tuples_inserted(part) + pg_stat_get_tuples_updated(part)
                     + pg_stat_get_tuples_deleted(part)))
FROM unnest($1::int[], $2::oid[]) AS parts(owner, part)
GROUP BY owner ORDER BY size, owner
"""
# Naming the table locks it against a rewrite. Method 2 is the heap. Pages must fit a locator.
_FILE = """
SELECT pg_relation_filenode(oid)::text FROM pg_class
WHERE oid = {oid} AND relam = 2 AND NOT EXISTS (SELECT FROM {table} WHERE false)
  AND pg_relation_size(oid) / current_setting('block_size')::int BETWEEN 1 AND 2 ^ 24
"""


@dataclass
class Outline:
    """The catalogue as one role sees it."""

    stamps: tuple[object, ...]
    catalogue: list[CatalogueTable]
    parts: dict[TablePath, list[str]] = field(default_factory=dict)
    """The identifiers of each table and of its partitions."""
    shapes: dict[TablePath, str] = field(default_factory=dict)
    """Changes when columns swap names or an enum is relabelled, neither of which writes a row."""
    versioned: set[TablePath] = field(default_factory=set)
    """The tables whose `xmin` may be read, which takes a grant on the whole table."""
    guarded: set[TablePath] = field(default_factory=set)
    has_policies: bool = False


class Changes:
    """What the last sessions saw. A `moment` names a role and the commits that it sees."""

    def __init__(self) -> None:
        self._outline: tuple[str | None, Outline] | None = None
        self._scanned: dict[TablePath, tuple[str | None, str]] = {}
        self._allowance = Allowance(ALLOWANCE_SECONDS, _ALLOWANCE_REGAINED)

    def outline(self, session: Session, viewer: str, moment: str | None) -> Outline:
        seen_at, outline = self._outline or (None, None)
        if outline is None or moment is None or moment != seen_at:
            stamps = (viewer, *session.fetch(Statement(_STAMPS))[0])
            if outline is None or stamps != outline.stamps:
                outline = _read_outline(session, stamps)
            self._outline = moment, outline
        return outline

    def activity(
        self, session: Session, outline: Outline, moment: str | None, paths: Collection[TablePath]
    ) -> dict[TablePath, str]:
        known = self._scanned.copy()
        marks = {
            p: seen[1] for p in paths if moment and (seen := known.get(p)) and seen[0] == moment
        }
        if len(marks) == len(paths) or all(p in marks or p not in outline.parts for p in paths):
            return marks
        small, medium, total = [], [], 0
        # Sizes are read for all, so that a table's class does not depend on what is remembered.
        for path, size, statistics in _sizes(session, outline, paths):
            total += size
            if path in marks:
                continue
            if total <= SMALL_BYTES:
                small.append(path)
            elif total > MEDIUM_BYTES or path not in outline.versioned:
                marks[path] = f"{size}/{statistics}/{outline.shapes[path]}"
            elif not self._allowance.is_spent or path not in known:
                medium.append(path)
            else:
                marks[path] = known[path][1]
        scanned = scan(session, outline, small)
        with session.deadline.paused(), self._allowance.spending():
            scanned |= scan(session, outline, medium)
        self._scanned.update((path, (moment, mark)) for path, mark in scanned.items())
        return marks | scanned


def read_checksums(
    session: Session, tables: Mapping[TablePath, Sequence[Column]]
) -> dict[TablePath, str]:
    return session.aggregate({path: _checksum(columns) for path, columns in tables.items()})


def _read_outline(session: Session, stamps: tuple[object, ...]) -> Outline:
    outline = Outline(stamps, read_catalogue(session))
    readable = {table.path for table in outline.catalogue}
    for row in session.fetch(Statement(_PARTS)):
        schema, name, parts, is_whole, has_policy, is_computed, shape = row
        if (path := (schema, name)) in readable:
            outline.parts[path] = parts
            outline.shapes[path] = f"{shape}/{stamps[-1]}"
            outline.has_policies |= has_policy
            if has_policy or is_computed:
                outline.guarded.add(path)
            elif is_whole:
                outline.versioned.add(path)
    return outline


def _sizes(
    session: Session, outline: Outline, tables: Collection[TablePath]
) -> list[tuple[TablePath, int, str]]:
    """Each table with its bytes and its statistics, smallest first."""
    paths = [path for path in tables if path in outline.parts]
    pairs = [(str(owner), part) for owner, path in enumerate(paths) for part in outline.parts[path]]
    rows = session.fetch(Statement(_SIZES, tuple(zip(*pairs, strict=True))))
    return [(paths[owner], size, statistics) for owner, size, statistics in rows]


def scan(session: Session, outline: Outline, paths: Sequence[TablePath]) -> dict[TablePath, str]:
    """For each table, a text that changes with every write to it."""
    if not paths:
        return {}
    columns = {table.path: table.columns for table in outline.catalogue}
    sums = session.aggregate(
        {
            path: _versions() if path in outline.versioned else _checksum(columns[path])
            for path in paths
        }
    )
    return {path: f"{total}/{outline.shapes[path]}" for path, total in sums.items()}


def pin(session: Session, outline: Outline, path: TablePath) -> str | None:
    """See `Session.pin`. Partitions repeat each other's addresses."""
    if path not in outline.versioned or len(parts := outline.parts[path]) > 1:
        return None
    table = session.dialect.render(exp.table_(path[1], db=path[0], quoted=True))
    rows = session.fetch(Statement(_FILE.format(oid=int(parts[0]), table=table)))
    return str(rows[0][0]) if rows else None


def _versions() -> exp.Expr:
    transaction = cast(cast(exp.column("xmin"), "TEXT"), "BIGINT")
    return cast(call("SUM", call("HASHTIDEXTENDED", exp.column("ctid"), transaction)), "TEXT")


def _checksum(columns: Sequence[Column]) -> exp.Expr:
    row = call("ROW", *(exp.column(column.name, quoted=True) for column in columns))
    text = exp.Collate(this=cast(row, "TEXT"), expression=exp.to_identifier("C", quoted=True))
    return cast(call("SUM", call("HASHTEXTEXTENDED", text, exp.convert(0))), "TEXT")
