"""The whole `cnsearch` process, from its start to its exit, with the index built."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks.report import report
from tests.support import samples
from tests.support.postgres_server import postgres_server

RUNS = 11
QUERY = "rhein germany"


def main() -> None:
    with tempfile.TemporaryDirectory() as name, postgres_server() as server:
        folder = Path(name)
        # An installed package has its bytecode, whatever the settings of this shell.
        env = {**os.environ, "PYTHONPYCACHEPREFIX": f"{name}/bytecode", "CNSEARCH_CACHE": name}
        env.pop("PYTHONDONTWRITEBYTECODE", None)
        commands = {
            "Python, doing nothing": ["-c", "pass"],
            "`cnsearch --help`": ["-m", "cnsearch", "--help"],
            "`cnsearch search`, Postgres": search(samples.in_postgres("mondial", server, folder)),
            "`cnsearch search`, DuckDB": search(samples.in_duckdb("mondial", folder)),
        }
        # Taking turns spreads any other load evenly. The first round builds the indexes.
        rounds = [[run(command, env) for command in commands.values()] for _ in range(RUNS + 1)]
    rows = []
    for label, runs in zip(commands, zip(*rounds[1:], strict=True), strict=True):
        clock, processor = zip(*runs, strict=True)
        figures = median(clock), max(clock), median(processor)
        rows.append([label, *(f"{seconds:.2f} s" for seconds in figures)])
    report("cli.md", "startup", ["process", "median", "slowest", "median CPU time"], rows)


def search(loaded: samples.Loaded) -> list[str]:
    config = ["--config", str(loaded.config)] if loaded.config else []
    return ["-m", "cnsearch", "search", loaded.source, QUERY, *config]


def run(arguments: list[str], env: dict[str, str]) -> tuple[float, float]:
    """The seconds by the clock, and on the processor."""
    used, started = processor_seconds(), perf_counter()
    subprocess.run([sys.executable, *arguments], env=env, check=True, capture_output=True)
    return perf_counter() - started, processor_seconds() - used


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


if __name__ == "__main__":
    main()
