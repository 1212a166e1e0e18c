"""Long queries of frequent words on a million comments, with a time limit of two seconds.

Every algorithm runs with its own ranking on both engines, and once with no index. Every other
ranker and kind of match that it accepts runs once, with the engines and the queries taking turns.
The data is kept in `build/benchmarks`, or in the folder that `CNSEARCH_BENCHMARK_DATA` names.
"""

import ctypes
import gc
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count, product
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import cnsearch
from benchmarks.memory import in_new_process, resident_mib
from benchmarks.report import report
from cnsearch.algorithms.options import Options
from cnsearch.algorithms.registry import ALGORITHM_NAMES, find_algorithm
from cnsearch.errors import LimitReached
from cnsearch.ranking.registry import RANKERS
from tests.support import helpdesk
from tests.support.helpdesk import MESSAGE, WORDS
from tests.support.parquet import to_duckdb, to_postgres
from tests.support.postgres_server import postgres_server

COMMENTS, TIMEOUT = 1_000_000, 2
ENGINES = "Postgres", "DuckDB"
FREQUENT = " ".join(WORDS[:30])
# Fewer words make fewer networks, so a search gets further, and meets other work.
QUERIES = FREQUENT, MESSAGE, " ".join(WORDS[:10]), " ".join(WORDS[:5]), " ".join(WORDS[:3])
KEPT = Path(
    os.environ.get("CNSEARCH_BENCHMARK_DATA") or Path(__file__).parents[1] / "build/benchmarks"
)


class Call(NamedTuple):
    name: str
    """An algorithm, "suggest" or "networks"."""
    engine: str
    query: str
    has_index: bool = True
    ranking: str | None = None
    match: Any = "all"


class Measured(NamedTuple):
    call: Call
    seconds: float
    mib: float
    outcome: str


def calls() -> Iterator[Call]:
    turns = count()
    for engine, has_index in product(ENGINES, (True, False)):
        yield Call("auto", engine, MESSAGE, has_index)
        for name, query in product(("suggest", "networks"), (FREQUENT, QUERIES[2][:-5])):
            yield Call(name, engine, query, has_index)
    for number, name in enumerate(ALGORITHM_NAMES):
        yield from (Call(name, engine, FREQUENT) for engine in ENGINES)
        yield Call(name, ENGINES[number % 2], FREQUENT, has_index=False)
        for ranking, match in _other_settings(name):
            turn = next(turns)
            engine, query = ENGINES[turn // 2 % 2], QUERIES[turn % len(QUERIES)]
            yield Call(name, engine, query, True, ranking, match)


def _other_settings(name: str) -> Iterator[tuple[str | None, str]]:
    algorithm = find_algorithm(name)
    # The SQL algorithms' own ranking is the default ranker.
    rankings = [r for r in RANKERS if r != "default" or hasattr(algorithm, "weights")]
    for ranking, match in list(product([None, *rankings], ("all", "any")))[1:]:
        with suppress(cnsearch.Error):
            algorithm.check(Options(match=match), RANKERS[ranking] if ranking else None)
            yield ranking, match


def measure_all(source: str, index: Path | None, some: Sequence[Call]) -> list[Measured]:
    with cnsearch.connect(source, config=helpdesk.CONFIG, index=index or False) as database:
        for name in {call.name for call in some} & {*ALGORITHM_NAMES}:
            find_algorithm(name).warm_up()
            if index:  # builds the index, the graph and what is derived from it
                database.search(WORDS[-1], algorithm=name, timeout=None)
        return [measure(database, call) for call in some]


def measure(database: cnsearch.Database, call: Call) -> Measured:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or this call would live on what the last has freed
    Path("/proc/self/clear_refs").write_text("5")  # starts the peak afresh
    before, started = resident_mib(), perf_counter()
    try:
        outcome = _run(database, call)
    except LimitReached:
        outcome = "cut"
    except cnsearch.Error:
        outcome = "refused"
    return Measured(call, perf_counter() - started, max(0, resident_mib("VmHWM") - before), outcome)


def _run(database: cnsearch.Database, call: Call) -> str:
    if call.name in ("suggest", "networks"):
        getattr(database, call.name)(call.query, timeout=TIMEOUT)
        return "returned"
    most_words = getattr(find_algorithm(call.name), "max_words", None)
    query = " ".join(call.query.split()[:most_words])
    results = database.search(
        query, algorithm=call.name, ranking=call.ranking, match=call.match, timeout=TIMEOUT
    )
    first = [(row.table, row.key) for row in results[0].rows] if results else []
    is_message = first == [("comment", {"id": helpdesk.message_id(COMMENTS)})]
    return "message first" if is_message else "returned"


def worst_line(name: str, measured: Sequence[Measured]) -> list[object]:
    own = [each for each in measured if each.call.name == name]
    line: list[object] = [f"`{name}`", len(own), sum(each.outcome == "refused" for each in own)]
    for has_index in (True, False):
        some = [each for each in own if each.call.has_index == has_index]
        line += f"{max(m.seconds for m in some):.2f} s", f"{max(m.mib for m in some):,.0f} MiB"
    return line


def main() -> None:
    files = helpdesk.generate(COMMENTS, KEPT)
    path, measured, every = files[0].with_name("helpdesk.duckdb"), [], list(calls())
    if not path.exists():
        Path(to_duckdb(files, path.with_name("partial.duckdb"))).rename(path)
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        url = to_postgres(files, helpdesk.CONFIG, server, indexes=True)
        places = (url, Path(folder, "index")), (str(path), path.with_suffix(".index"))
        for engine, (source, index) in zip(ENGINES, places, strict=True):
            for has_index in (True, False):
                some = [c for c in every if (c.engine, c.has_index) == (engine, has_index)]
                measured += in_new_process(measure_all, source, index if has_index else None, some)[
                    0
                ]
    header = ["call", "runs", "refused", "slowest", "most memory", "with no index", "its memory"]
    lines = [worst_line(name, measured) for name in (*ALGORITHM_NAMES, "suggest", "networks")]
    report("performance.md", "time-limit", header, lines)
    pasted = [
        [
            m.call.engine,
            "yes" if m.call.has_index else "no",
            f"{m.seconds:.2f} s",
            "yes" if m.outcome == "message first" else "no",
        ]
        for m in measured
        if m.call == Call("auto", m.call.engine, MESSAGE, m.call.has_index)
    ]
    report("performance.md", "pasted", ["engine", "index", "time", "the comment is first"], pasted)


if __name__ == "__main__":
    main()
