"""Foreign keys that are declared on partitions or to one, as keys of the partitioned tables."""

from collections.abc import Iterator, Mapping

from cnsearch.engines.base import Session, Statement
from cnsearch.engines.catalogue import CatalogueTable, Reference

# Columns go by name, since a partition may number them otherwise. A key to a partition holds for
# the whole partitioned table only if its columns decide the partition. Otherwise another partition
# could hold the same value.
_DECLARED = """
SELECT k.conrelid, coalesce(pg_partition_root(k.conrelid)::oid, k.conrelid),
       ARRAY(SELECT attname::text FROM unnest(k.conkey) WITH ORDINALITY AS c(number, place)
             JOIN pg_attribute ON attrelid = k.conrelid AND attnum = number ORDER BY place),
       k.confrelid, coalesce(pg_partition_root(k.confrelid)::oid, k.confrelid), target.names,
       NOT EXISTS (SELECT FROM pg_partition_ancestors(k.confrelid) AS above
                   JOIN pg_partitioned_table p ON p.partrelid = above.relid
                   CROSS JOIN unnest(p.partattrs::int2[]) AS number
                   LEFT JOIN pg_attribute ON attrelid = p.partrelid AND attnum = number
                   WHERE attname IS NULL OR attname::text <> ALL (target.names))
FROM pg_constraint k,
LATERAL (SELECT ARRAY(SELECT attname::text FROM unnest(k.confkey) WITH ORDINALITY c(number, place)
                      JOIN pg_attribute ON attrelid = k.confrelid AND attnum = number
                      ORDER BY place)) AS target(names)
WHERE k.contype = 'f' AND k.conparentid = 0
  AND NOT (SELECT indisexclusion FROM pg_index WHERE indexrelid = k.conindid)
  AND EXISTS (SELECT FROM pg_class WHERE oid IN (k.conrelid, k.confrelid) AND relispartition)
ORDER BY k.oid
"""
_LEAVES = """
SELECT pg_partition_root(oid)::oid,
       ARRAY(SELECT relid::oid::bigint FROM pg_partition_ancestors(c.oid))
FROM pg_class c WHERE relispartition AND relkind IN ('r', 'f')
"""


def lifted_references(
    session: Session, tables: Mapping[int, CatalogueTable]
) -> Iterator[tuple[CatalogueTable, Reference]]:
    """The foreign keys that hold for every partition. `tables` are the readable tables, by oid."""
    declaring: dict[tuple[int, Reference], set[int]] = {}
    for row in session.fetch(Statement(_DECLARED)):
        part, whole, columns, target_part, target_whole, to, decides_partition = row
        child = part if part in tables else whole
        parent = target_whole if target_part not in tables and decides_partition else target_part
        if _has(tables.get(child), columns) and _has(tables.get(parent), to):
            own, theirs = zip(*sorted(zip(columns, to, strict=True)), strict=True)
            reference = Reference(own, tables[parent].path, theirs)
            declaring.setdefault((child, reference), set()).add(part)
    lineages: dict[int, list[list[int]]] = {}
    for whole, lineage in session.fetch(Statement(_LEAVES)) if declaring else ():
        lineages.setdefault(whole, []).append(lineage)
    for (child, reference), parts in declaring.items():
        if all(parts.intersection(lineage) for lineage in lineages.get(child, ())):
            yield tables[child], reference


def _has(table: CatalogueTable | None, names: list[str]) -> bool:
    return table is not None and {column.name for column in table.columns}.issuperset(names)
