"""Sixteen threads search one `Database` on Postgres for a minute."""

import random
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import monotonic, sleep

from benchmarks.memory import resident_mib
from benchmarks.report import report
from benchmarks.rivals import TOPICS
from benchmarks.timing import listed
from cnsearch.compare.topics import read_topics
from tests.support import samples
from tests.support.postgres_server import postgres_server

THREADS, SECONDS, READINGS = 16, 60, 4


def main() -> None:
    queries = [topic.query for topic in read_topics(TOPICS)]
    with (
        tempfile.TemporaryDirectory() as folder,
        postgres_server() as server,
        samples.in_postgres("mondial", server, Path(folder)).connect() as database,
        ThreadPoolExecutor(THREADS) as pool,
    ):
        expected = {query: listed(database.search(query)) for query in queries}
        end = monotonic() + SECONDS

        def keep_searching(seed: int) -> tuple[int, int]:
            """An error ends the benchmark."""
            rng, searches, wrong = random.Random(seed), 0, 0
            while monotonic() < end:
                query = rng.choice(queries)
                searches += 1
                wrong += listed(database.search(query)) != expected[query]
            return searches, wrong

        running, memory = [pool.submit(keep_searching, seed) for seed in range(THREADS)], []
        for _ in range(READINGS):
            sleep(SECONDS / READINGS)
            memory.append(f"{resident_mib():.0f}")
        searches, wrong = map(sum, zip(*(each.result() for each in running), strict=True))
    header = ["searches", "with other answers", f"MiB, every {SECONDS // READINGS} s"]
    report("performance.md", "threads", header, [[f"{searches:,}", wrong, ", ".join(memory)]])


if __name__ == "__main__":
    main()
