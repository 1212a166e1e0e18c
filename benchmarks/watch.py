"""Standing queries on Lahman against searching again: each algorithm, and slot and polling."""

import logging
import multiprocessing
import random
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median
from time import perf_counter

import psutil
import psycopg

import cnsearch
from benchmarks.report import report
from cnsearch.answers.values import parse_value
from cnsearch.watch.evaluators.registry import EVALUATORS
from cnsearch.watch.rows import stored, unpack
from cnsearch.watch.watch import Watch
from tests.support import lahman
from tests.support.engines import execute
from tests.support.postgres_server import postgres_server
from tests.support.samples import Loaded

QUERIES = ["mussina stanford", "yankees gehrig", "hank aaron brewers"]
_ANY_ROWS, _ANSWER_ROWS, _COMMITS = 1000, 50, 6


def timed(action: Callable[[], object]) -> float:
    started = perf_counter()
    action()
    return perf_counter() - started


def row_sets(answers: list[cnsearch.Answer]) -> set[frozenset[cnsearch.Row]]:
    return {frozenset(answer.rows) for answer in answers}


def per_change(watch: Watch, rows: list[tuple[str, dict[str, object]]]) -> float:
    """The mean seconds of a `feed` of one change. Each row is deleted and then inserted again."""
    changes = [(operation, *row) for row in rows for operation in ("delete", "insert")]
    return timed(lambda: [watch.feed([change]) for change in changes]) / len(changes)


def follow(loaded: Loaded, query: str, name: str) -> list[object]:
    """Runs in a process of its own, so that the memory is this query's alone."""
    rng, process = random.Random(0), psutil.Process()
    with loaded.connect() as database:
        found = list(database.search(query, k=None, timeout=None))
        search = median(timed(lambda: database.search(query, k=None)) for _ in range(3))
        line = [query, len(found), f"{1000 * search:.0f} ms", name]
        before, started = process.memory_info().rss, perf_counter()
        try:
            watch = database.watch(query, algorithm=name)
        except cnsearch.Error:
            return [*line, "", "", "", "", "over the limit", ""]
        start, memory = perf_counter() - started, process.memory_info().rss - before
        standing, dialect = watch._run.standing, database._source.engine.dialect
        records = [record for rows in standing.mirror.rows.values() for record in rows.values()]
        anywhere = [
            (r.table.name, {c.name: parse_value(text, c, dialect) for c, text in cells})
            for r in rng.sample(records, _ANY_ROWS)
            for cells in [zip(stored(r.table), unpack(r.cells), strict=True)]
        ]
        rows = list(dict.fromkeys(row for answer in found for row in answer.rows))
        watch.feed([])
        usual = per_change(watch, anywhere)
        hard = per_change(watch, [(r.table, r.values) for r in rng.choices(rows, k=_ANSWER_ROWS)])
        if row_sets(watch.answers) != row_sets(found):
            raise SystemExit(f"The {name} has other answers to {query!r} than a search.")
    costs = [f"{1000 * cost:.2f} ms ({search / cost:,.1f}×)" for cost in (usual, hard)]
    sizes = [f"{size / 2**20:,.0f} MB" for size in (memory, standing.budget.spent)]
    return [*line, f"{start:.0f} s", f"{1 / usual:,.0f}", *costs, *sizes]


def after_commits(loaded: Loaded, look: Callable[[], object]) -> float:
    """The mean seconds that `look` takes after one row is written, and sees the difference."""
    insert = 'INSERT INTO "Salaries" ("yearID", "teamID", "playerID") VALUES (1930, %s, %s)'
    delete = 'DELETE FROM "Salaries" WHERE "yearID" = 1930 AND "teamID" = %s AND "playerID" = %s'
    times, last = [], look()
    with psycopg.connect(loaded.source, autocommit=True) as connection:
        for statement in [insert, delete] * (_COMMITS // 2):
            connection.execute(statement, ("NYA", "gehrilo01"))
            started, seen = perf_counter(), look()
            times.append(perf_counter() - started)
            if seen == last:
                raise SystemExit("A commit went unnoticed.")
            last = seen
    return mean(times)


def sources(loaded: Loaded) -> Iterator[list[str]]:
    query = "gehrig yankees"
    execute(loaded.source, "CREATE PUBLICATION news FOR ALL TABLES")
    execute(loaded.source, "SELECT pg_create_logical_replication_slot('news', 'pgoutput')")
    with loaded.connect() as database:
        search = after_commits(loaded, lambda: len(database.search(query, k=None)))
        yield ["search again", f"{1000 * search:.0f} ms", "1×", ""]
        for name, slot in (("slot", "news"), ("polling", None)):
            with database.watch(query, slot=slot) as watch:
                cost = after_commits(loaded, watch.poll)
                idle = median(timed(watch.poll) for _ in range(5))
            yield [name, f"{1000 * cost:.0f} ms", f"{search / cost:.1f}×", f"{1000 * idle:.1f} ms"]


def main() -> None:
    logging.getLogger("cnsearch.watch").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, postgres_server(wal_level="logical") as server:
        loaded = lahman.in_postgres(server, Path(folder))
        with loaded.connect() as database:
            database.refresh()
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
            rows = [pool.submit(follow, loaded, q, e).result() for q in QUERIES for e in EVALUATORS]
        header = ["query", "answers", "search", "state", "start", "changes a second"]
        header += ["any row", "a row of an answer", "memory", "counted"]
        report("watching.md", "evaluators", header, rows)
        header = ["way", "after a commit", "times faster", "with no commit"]
        report("watching.md", "sources", header, sources(loaded))


if __name__ == "__main__":
    main()
