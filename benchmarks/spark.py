"""What a search costs on Spark: jobs, bytes and the driver's memory, on TPC-H at two scales.

python -m benchmarks.spark [--publish]             # about ten minutes on two cores
python -m benchmarks.spark --samples [--publish]   # every topic of Chinook and Mondial
"""

import json
import sys
import tempfile
import tracemalloc
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import cnsearch
from benchmarks.report import report
from cnsearch.algorithms.cluster.levels import Levels
from cnsearch.compare.identity import rows_of
from cnsearch.compare.topics import read_topics
from tests.support import samples, tpch
from tests.support.spark_cluster import QUICK_START, as_views, jobs, local_spark

SCALES = 0.1, 1
TERABYTE = 1000
QUERIES = ["germany almond", "air", "air germany"]
FIRST = "air"
HEAP = "1g"
_MB = 10**6


class Meter:
    """Adds up what Spark's event log says of the tasks that have ended."""

    def __init__(self, spark, folder: Path) -> None:
        self._spark = spark
        (self._log,) = folder.iterdir()
        self._offset = 0
        self._jobs = 0

    def read(self) -> Counter:
        """Since the last call."""
        context = self._spark.sparkContext._jsc.sc()
        context.listenerBus().waitUntilEmpty()
        sums = Counter(jobs=jobs(self._spark) - self._jobs)
        self._jobs += sums["jobs"]
        with self._log.open("rb") as log:
            log.seek(self._offset)
            for line in (line for line in log if line.endswith(b"\n")):
                self._offset += len(line)
                if line.startswith(b'{"Event":"SparkListenerTaskEnd"'):
                    task = json.loads(line)["Task Metrics"]
                    sums["shuffled"] += task["Shuffle Write Metrics"]["Shuffle Bytes Written"]
                    sums["results"] += task["Result Size"]
                    sums["milliseconds"] += task["Executor Run Time"]
        return sums


def live_heap(spark) -> int:
    spark._jvm.System.gc()
    runtime = spark._jvm.Runtime.getRuntime()
    return runtime.totalMemory() - runtime.freeMemory()


def measure(spark, meter: Meter, database: cnsearch.Database, query: str) -> Counter:
    meter.read()
    tracemalloc.start()
    with patch.object(Levels, "__init__", autospec=True, side_effect=Levels.__init__) as spy:
        results = database.search(query, timeout=None)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert results.complete and len(results) > 0
    costs = meter.read()
    costs.update(matched=spy.call_args.args[2].matched, fetched=results.stats.rows_fetched)
    costs.update(peak=peak, heap=live_heap(spark))
    return costs


def scaling(folder: Path) -> None:
    (logs := folder / "events").mkdir()
    settings = {"spark.driver.memory": HEAP, "spark.eventLog.enabled": "true"}
    settings |= {"spark.eventLog.dir": str(logs), "spark.eventLog.compress": "false"}
    settings |= {"spark.eventLog.rolling.enabled": "false"}
    # The first search proves the keys, and measures the columns of the table that it hits.
    searches = {f"`{FIRST}`, first search": FIRST} | {f"`{query}`": query for query in QUERIES}
    costs = {}
    with local_spark(folder, settings=settings) as spark:
        meter = Meter(spark, logs)
        for scale in SCALES:
            as_views(spark, tpch.generate(scale, folder)[0].parent)
            with cnsearch.connect(spark, config=tpch.CONFIG) as database:
                for label, query in searches.items():
                    costs[scale, label] = measure(spark, meter, database, query)
                    print(scale, label, dict(costs[scale, label]), file=sys.stderr)
    header = ["scale", "query", "rows matched", "jobs", "rows fetched", "shuffled (MB)"]
    header += ["task results (MB)", "Python peak (MB)", "heap after (MB)", "task time (s)"]
    rows = [
        [f"{scale:g}", label, f"{each['matched']:,}", each["jobs"], each["fetched"]]
        + [f"{each[name] / _MB:,.1f}" for name in ("shuffled", "results", "peak")]
        + [f"{each['heap'] / _MB:.0f}", f"{each['milliseconds'] / 1000:.0f}"]
        for (scale, label), each in costs.items()
    ]
    report("spark.md", "spark", header, rows)
    header = ["query", "jobs", "shuffled (GB)", "core hours", "minutes on 1,000 cores"]
    rows = [[label, *estimate(costs[SCALES[-1], label])] for label in searches]
    report("spark.md", "terabyte", header, rows)


def estimate(costs: Counter) -> list[object]:
    """In proportion to the largest scale. The smaller one's time is mostly the JVM warming up."""
    factor = TERABYTE / SCALES[-1]
    gigabytes, hours = (
        costs["shuffled"] * factor / 10**9,
        costs["milliseconds"] * factor / 3_600_000,
    )
    return [costs["jobs"], f"{gigabytes:,.0f}", f"{hours:.0f}", f"{hours * 60 / 1000:.1f}"]


def agreement(folder: Path) -> None:
    rows = []
    with local_spark(folder, settings=QUICK_START) as running:
        for name in ("chinook", "mondial"):
            spark, loaded = running.newSession(), samples.in_duckdb(name, folder)
            as_views(spark, samples.DATA / name / "parquet")
            same, counts, networks = 0, [], []
            with cnsearch.connect(spark, config=loaded.config) as ours, loaded.connect() as duckdb:
                for topic in read_topics(samples.DATA / name / "topics.jsonl"):
                    started = jobs(spark)
                    both = [each.search(topic.query, timeout=None) for each in (ours, duckdb)]
                    found, expected = ([(a.score, rows_of(a)) for a in each] for each in both)
                    same += found == expected
                    counts.append(jobs(spark) - started)
                    networks.append(both[0].stats.networks)
                    print(topic.query, found == expected, counts[-1], networks[-1], file=sys.stderr)
            spans = (f"{min(each)} to {max(each)}" for each in (networks, counts))
            rows.append([name.title(), len(counts), same, *spans])
    report("spark.md", "samples", ["database", "topics", "same top 10", "networks", "jobs"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="cnsearch-spark-") as temporary:
        (agreement if "--samples" in sys.argv else scaling)(Path(temporary))
