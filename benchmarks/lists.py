"""A first page of `find` with its total against hand-written SQL, and the memory of an export."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from operator import le, truediv
from pathlib import Path
from statistics import median
from time import perf_counter

import duckdb
import psycopg

from benchmarks.memory import in_new_process
from benchmarks.report import report
from benchmarks.timing import in_ms, milliseconds
from cnsearch.service import lists
from tests.support import tpch
from tests.support.postgres_server import postgres_server
from tests.support.samples import Loaded

KEYS = {table: ", ".join(each["primary_key"]) for table, each in tpch.CONFIG["tables"].items()}
NATION = "JOIN nation ON {}_nationkey = n_nationkey"
CUSTOMER = "JOIN customer ON o_custkey = c_custkey"
ORDER = "JOIN orders ON l_orderkey = o_orderkey"
IN_1995 = "o_orderdate >= '1995-01-01' AND o_orderdate < '1996-01-01'"

# A table, a query, and what an engineer would write after FROM and the table.
QUERIES = [
    ("orders", "", ""),
    ("orders", "o_totalprice>400000", "WHERE o_totalprice > 400000"),
    ("orders", "o_orderdate:1995", f"WHERE {IN_1995}"),
    ("orders", "urgent o_orderdate:1995", f"WHERE o_orderpriority = '1-URGENT' AND {IN_1995}"),
    ("orders", "o_orderstatus=p", "WHERE o_orderstatus = 'P'"),
    ("orders", "machinery", f"{CUSTOMER} WHERE c_mktsegment = 'MACHINERY'"),
    ("orders", "germany", f"{CUSTOMER} {NATION.format('c')} WHERE n_name = 'GERMANY'"),
    ("orders", "c_acctbal<0", f"{CUSTOMER} WHERE c_acctbal < 0"),
    ("customer", "france", f"{NATION.format('c')} WHERE n_name = 'FRANCE'"),
    ("customer", "building c_acctbal>9000", "WHERE c_mktsegment = 'BUILDING' AND c_acctbal > 9000"),
    (
        "customer",
        "-has:orders",
        "WHERE NOT EXISTS (SELECT 1 FROM orders WHERE o_custkey = c_custkey)",
    ),
    (
        "customer",
        "o_totalprice>450000",
        "WHERE c_custkey IN (SELECT o_custkey FROM orders WHERE o_totalprice > 450000)",
    ),
    (
        "supplier",
        "asia",
        f"{NATION.format('s')} JOIN region ON n_regionkey = r_regionkey WHERE r_name = 'ASIA'",
    ),
    ("supplier", "kenya or peru", f"{NATION.format('s')} WHERE n_name IN ('KENYA', 'PERU')"),
    ("part", "almond", "WHERE p_name LIKE '%almond%'"),
    ("part", "brass p_size:10..20", "WHERE p_type LIKE '%BRASS' AND p_size BETWEEN 10 AND 20"),
    (
        "partsupp",
        "lavender ps_availqty<100",
        "JOIN part ON ps_partkey = p_partkey WHERE p_name LIKE '%lavender%' AND ps_availqty < 100",
    ),
    ("lineitem", "truck l_quantity>45", "WHERE l_shipmode = 'TRUCK' AND l_quantity > 45"),
    (
        "lineitem",
        "l_comment:furiously",
        "WHERE l_comment LIKE '%furious%' AND (l_comment LIKE '%furiously%'"
        " OR l_comment ~ '(^|.*[^a-z])furious([^a-z].*|$)')",  # a word matches by its stem
    ),
    ("lineitem", "rail o_orderdate:1995", f"{ORDER} WHERE l_shipmode = 'RAIL' AND {IN_1995}"),
]


def by_hand(connection: duckdb.DuckDBPyConnection, table: str, rest: str) -> int:
    page = f"SELECT {table}.* FROM {table} {rest} ORDER BY {KEYS[table]} LIMIT 20"
    connection.execute(page).fetchall()
    return connection.execute(f"SELECT count(*) FROM {table} {rest}").fetchall()[0][0]


def pages(engine: str, loaded: Loaded) -> list[object]:
    connect = psycopg.connect if engine == "Postgres" else partial(duckdb.connect, read_only=True)
    with connect(loaded.source) as connection:
        hand = [partial(by_hand, connection, table, rest) for table, _, rest in QUERIES]
        totals, theirs = [run() for run in hand], list(map(milliseconds, hand))
    with loaded.connect() as database:
        database.refresh()
        firsts = [once(partial(database.find, *query[:2])) for query in QUERIES]
        ours = [milliseconds(partial(database.find, *query[:2])) for query in QUERIES]
        every = zip(QUERIES, totals, firsts, ours, theirs, strict=True)
        for (table, query, _), total, *times in every:
            rows = database.find(table, query)
            print(f"{rows!r}: {', '.join(map(in_ms, times))}", file=sys.stderr)
            if rows.total != total:
                raise SystemExit(f"For {query!r} the hand-written total is {total:,}.")
    allowed = [2 * each + 30 for each in theirs]
    figures = (
        f"{in_ms(median(times))}, {median(map(truediv, times, theirs)):.1f}×, "
        f"{sum(map(le, times, allowed))} of {len(times)}"
        for times in (firsts, ours)
    )
    return [engine, in_ms(median(theirs)), *figures]


def once(action: Callable[[], object]) -> float:
    """In milliseconds."""
    started = perf_counter()
    action()
    return 1000 * (perf_counter() - started)


def export(loaded: Loaded, count: int, order_by: str | None) -> None:
    query = f"o_orderkey<={4 * count}"  # TPC-H uses a quarter of the keys
    with loaded.connect() as database, Path(os.devnull).open("w") as null, redirect_stdout(null):
        request = lists.ListRequest(
            "orders", query, limit=None, order_by=order_by, columns="auto", timeout=None
        )
        if (total := lists.export(database, request, "csv").total) != count:
            raise SystemExit(f"The export has {total:,} rows, not {count:,}.")


def exports(engine: str, loaded: Loaded, scale: float) -> Iterator[object]:
    yield engine
    for count, order_by in (100_000, None), (1_000_000, None), (1_000_000, "o_totalprice"):
        yield f"{in_new_process(export, loaded, int(count * scale), order_by)[1]:,.0f} MiB"


def publish_pages(engines: dict[str, Loaded]) -> None:
    header = ["engine", "by hand", "`find`, the first time", "`find`, again"]
    report("lists.md", "lists", header, [pages(*each) for each in engines.items()])


def publish_exports(engines: dict[str, Loaded], scale: float) -> None:
    header = ["engine", "100,000 rows", "1,000,000 rows", "1,000,000 rows, sorted"]
    report("lists.md", "export", header, [list(exports(*each, scale)) for each in engines.items()])


def main() -> None:
    """`--scale=0.1` is for trying it out."""
    scale = float(next((each[8:] for each in sys.argv if each.startswith("--scale=")), 1))
    with tempfile.TemporaryDirectory() as name, postgres_server() as server:
        both = {
            "DuckDB": tpch.in_duckdb(scale, Path(name)),
            "Postgres": tpch.in_postgres(scale, server, Path(name)),
        }
        publish_pages(both)
        publish_exports(both, scale)


if __name__ == "__main__":
    main()
