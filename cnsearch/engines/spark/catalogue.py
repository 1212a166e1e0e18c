"""The tables of Spark's current catalogue, and the session's temporary views."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile
from typing import Any, cast

from sqlglot import exp

from cnsearch.engines.catalogue import (
    CatalogueTable,
    Column,
    Kind,
    TablePath,
    display_name,
    kind_of,
    set_time_zone,
)
from cnsearch.engines.names import table_at

_KINDS = [
    (r"array<.*", Kind.ARRAY),
    (r"(struct|map)<.*", Kind.STRUCT),
    (r"string.*|(var)?char\(.*", Kind.TEXT),
    (r"(tiny|small|big)?int|decimal\(\d+,0\)", Kind.INTEGER),
    (r"decimal.*", Kind.DECIMAL),
    (r"float|double", Kind.FLOAT),
    (r"boolean", Kind.BOOLEAN),
    (r"date", Kind.DATE),
    (r"timestamp.*", Kind.TIMESTAMP),
    (r"time.*", Kind.TIME),
    (r"binary", Kind.BINARY),
    (r"variant", Kind.JSON),
]


def read_catalogue(spark: Any) -> list[CatalogueTable]:
    """List the tables with no Spark job. A temporary view has no schema, and counts as a table."""
    default = spark.catalog.currentDatabase()
    tables: dict[str, CatalogueTable] = {}
    for path, is_view in _listed(spark):
        name = display_name(path, default) if path[0] else path[1]
        # A temporary view hides a table of the same name.
        if not path[0] or name.lower() not in tables:
            table = tables[name.lower()] = CatalogueTable(path, name, is_view=is_view)
            for column, type_, comment in _columns(spark, path):
                table.columns.append(Column(column, kind_of(type_, _KINDS), type_))
                table.comments |= {column: comment} if comment else {}
            if comment := path[0] and _comment(spark, path):
                table.comments[None] = comment
    set_time_zone(
        tables.values(), "timestamp", lambda: spark.conf.get("spark.sql.session.timeZone")
    )
    return list(tables.values())


def spelled(path: TablePath) -> str:
    return table_at(path).sql("spark")


def _listed(spark: Any) -> Iterator[tuple[TablePath, bool]]:
    from pyspark.errors import AnalysisException

    for (namespace,) in spark.sql("SHOW NAMESPACES").collect():
        schema = namespace.strip("`")
        if schema == "information_schema":
            continue
        quoted = exp.to_identifier(schema, quoted=True).sql("spark")
        views = set()
        with suppress(AnalysisException):  # not every catalogue has views
            views = {name for _, name, _ in spark.sql(f"SHOW VIEWS IN {quoted}").collect()}
        for _, name, is_temporary in spark.sql(f"SHOW TABLES IN {quoted}").collect():
            yield ("" if is_temporary else schema, name), name in views and not is_temporary


def _comment(spark: Any, path: TablePath) -> str | None:
    from pyspark.errors import PySparkException

    with suppress(PySparkException):
        return cast(str | None, spark.catalog.getTable(spelled(path)).description)
    return None


def _columns(spark: Any, path: TablePath) -> list[tuple[str, str, str | None]]:
    """The name, type and comment of each column, or a stand-in if the table cannot be read.

    So an unreadable table is still listed: the configuration can exclude it, and errors can name
    it.
    """
    from pyspark.errors import PySparkException

    with suppress(PySparkException):
        fields = spark.table(spelled(path)).schema.fields
        return [(f.name, f.dataType.simpleString(), f.metadata.get("comment")) for f in fields]
    with suppress(PySparkException):
        described = spark.sql(f"DESCRIBE TABLE {spelled(path)}").collect()
        if rows := list(takewhile(lambda row: row[0] and row[0][0] != "#", described)):
            return list(map(tuple, rows))
    return [("unreadable", "string", None)]
