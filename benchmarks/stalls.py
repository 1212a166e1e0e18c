"""Every call with a time limit of two seconds, against a Postgres that keeps it waiting.

Each call has a `Database` of its own, which has answered it once before the trouble begins.
"""

import os
import signal
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from time import perf_counter

import psycopg

import cnsearch
from benchmarks.memory import resident_mib
from benchmarks.report import report
from cnsearch.algorithms.registry import ALGORITHM_NAMES
from cnsearch.errors import LimitReached
from tests.support import samples
from tests.support.engines import execute
from tests.support.postgres_server import postgres_server
from tests.support.relay import Relay, relayed

TIMEOUT, QUERY, UNRELATED_TABLE = 2, "rhein germany", "language"
BACKENDS = """
SELECT pid FROM pg_stat_activity
WHERE datname = current_database() AND application_name = 'cnsearch'
"""

Trouble = Callable[[str, Relay], AbstractContextManager[None]]


@contextmanager
def locked_table(url: str, _: Relay) -> Iterator[None]:
    with psycopg.connect(url) as other:
        other.execute(f"LOCK TABLE {UNRELATED_TABLE}")
        execute(url, "SELECT pg_current_xact_id()")  # a commit, so a search looks for changes
        yield


@contextmanager
def paused_backend(url: str, _: Relay) -> Iterator[None]:
    def send(number: signal.Signals) -> None:
        for (backend,) in backends:
            with suppress(ProcessLookupError):  # that of an earlier call has ended
                os.kill(backend, number)

    backends = execute(url, BACKENDS)
    send(signal.SIGSTOP)
    try:
        yield
    finally:
        send(signal.SIGCONT)


@contextmanager
def silent_link(_: str, relay: Relay) -> Iterator[None]:
    relay.go_silent(after_requests=1)  # the transaction has begun
    try:
        yield
    finally:
        relay.mend()


def call(database: cnsearch.Database, name: str) -> None:
    if name in ALGORITHM_NAMES:
        database.search(QUERY, algorithm=name, max_size=3, timeout=TIMEOUT)
    else:
        with suppress(LimitReached):  # as `networks` ends at its limit
            getattr(database, name)(QUERY, timeout=TIMEOUT)


def measure(
    url: str, settings: dict[str, object], name: str, trouble: Trouble
) -> tuple[float, float]:
    """The seconds that the call took, and the MiB that it added at most."""
    with relayed(url) as relay, cnsearch.connect(relay.url, **settings) as database:
        call(database, name)
        with trouble(url, relay):
            Path("/proc/self/clear_refs").write_text("5")  # starts the peak afresh
            before, started = resident_mib(), perf_counter()
            call(database, name)
            return perf_counter() - started, resident_mib("VmHWM") - before


def main() -> None:
    lines = []
    with tempfile.TemporaryDirectory() as folder, postgres_server() as server:
        loaded = samples.in_postgres("mondial", server, Path(folder))
        settings = {"config": loaded.config, "index": Path(folder, "index")}
        names = (*ALGORITHM_NAMES, "suggest", "networks")
        for trouble in (locked_table, paused_backend, silent_link):
            measured = {name: measure(loaded.source, settings, name, trouble) for name in names}
            slowest = max(names, key=lambda name: measured[name][0])
            lines.append(
                [
                    trouble.__name__.replace("_", " "),
                    len(names),
                    f"{measured['auto'][0]:.2f} s",
                    f"{measured[slowest][0]:.2f} s (`{slowest}`)",
                    f"{max(mib for _, mib in measured.values()):,.0f} MiB",
                ]
            )
    header = ["trouble", "calls", "`auto`", "slowest", "most memory"]
    report("performance.md", "stalls", header, lines)


if __name__ == "__main__":
    main()
