"""Telling which Postgres tables have changed, with nothing but SELECT."""

from collections.abc import Collection, Mapping, Sequence

from sqlglot import exp

from cnsearch.engines.base import Session, Statement
from cnsearch.engines.catalogue import Column, TablePath
from cnsearch.engines.dialect import call, cast

_SCANNED_BYTES = 16 * 2**20
"""The smallest tables, up to this size together, are checksummed instead of trusting statistics."""

_TABLES = """
SELECT n.nspname, c.relname, has_table_privilege(c.oid, 'SELECT'),
       coalesce(sum(pg_relation_size(part.oid)), 0) AS size,
       sum(pg_relation_filenode(part.oid)::bigint),
       sum(pg_stat_get_tuples_inserted(part.oid) + pg_stat_get_tuples_updated(part.oid)
           + pg_stat_get_tuples_deleted(part.oid))
FROM unnest($1::text[], $2::text[]) AS wanted(schema, name)
JOIN pg_namespace n ON n.nspname = wanted.schema
JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = wanted.name
CROSS JOIN LATERAL (SELECT c.oid UNION SELECT relid FROM pg_partition_tree(c.oid)) AS part(oid)
GROUP BY 1, 2, 3
ORDER BY size, 1, 2
"""


def read_activity(session: Session, paths: Collection[TablePath]) -> dict[TablePath, str]:
    hints, total = {}, 0
    for schema, name, _, size, files, changes in session.fetch(_describe(paths)):
        total += size
        if total > _SCANNED_BYTES:
            hints[schema, name] = f"{files}/{size}/{changes}"
    return hints


def read_checksums(
    session: Session, tables: Mapping[TablePath, Sequence[Column]]
) -> dict[TablePath, str]:
    # An insert or an update leaves a row with a new xmin, which is far quicker to sum than the
    # values. Reading it takes a grant on the whole table.
    versioned = {row[:2] for row in session.fetch(_describe(tables)) if row[2]}
    return session.aggregate(
        {path: _checksum(() if path in versioned else columns) for path, columns in tables.items()}
    )


def _describe(paths: Collection[TablePath]) -> Statement:
    return Statement(_TABLES, ([path[0] for path in paths], [path[1] for path in paths]))


def _checksum(columns: Sequence[Column]) -> exp.Expr:
    cells = [exp.column(column.name, quoted=True) for column in columns]
    row = call("ROW", *cells) if cells else exp.column("xmin")
    return cast(call("SUM", call("HASHTEXTEXTENDED", cast(row, "TEXT"), exp.convert(0))), "TEXT")
