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
from benchmarks import samples, tpch
from benchmarks.report import report
from benchmarks.spark_cluster import QUICK_START, as_views, jobs, local_spark
from cnsearch.cluster.levels import Levels
from cnsearch.compare.identity import rows_of
from cnsearch.compare.topics import read_topics

SCALES = 0.1, 1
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
        return sums


def processor_seconds(spark) -> float:
    """Of the JVM and of the Python workers under it, which the load of the machine barely moves."""
    import psutil

    jvm = psutil.Process(spark._jvm.ProcessHandle.current().pid())
    return sum(sum(each.cpu_times()[:4]) for each in [jvm, *jvm.children(recursive=True)])


def live_heap(spark) -> int:
    spark._jvm.System.gc()
    runtime = spark._jvm.Runtime.getRuntime()
    return runtime.totalMemory() - runtime.freeMemory()


def measure(spark, meter: Meter, database: cnsearch.Database, query: str) -> list[object]:
    meter.read()
    started = processor_seconds(spark)
    tracemalloc.start()
    with patch.object(Levels, "__init__", autospec=True, side_effect=Levels.__init__) as spy:
        results = database.search(query, timeout=None)
    matched = f"{spy.call_args.args[2].matched:,}"
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    seconds, sums = processor_seconds(spark) - started, meter.read()
    assert results.complete and len(results) > 0
    sizes = (f"{size / _MB:,.1f}" for size in (sums["shuffled"], sums["results"], peak))
    stats = results.stats
    heap = f"{live_heap(spark) / _MB:.0f}"
    return [
        matched,
        stats.networks,
        sums["jobs"],
        stats.rows_fetched,
        *sizes,
        heap,
        f"{seconds:.0f}",
    ]


def scaling(folder: Path) -> None:
    (logs := folder / "events").mkdir()
    settings = {"spark.driver.memory": HEAP, "spark.eventLog.enabled": "true"}
    settings |= {"spark.eventLog.dir": str(logs), "spark.eventLog.compress": "false"}
    settings |= {"spark.eventLog.rolling.enabled": "false"}
    rows = []
    with local_spark(folder, settings=settings) as spark:
        meter = Meter(spark, logs)
        for scale in SCALES:
            as_views(spark, tpch.generate(scale, folder)[0].parent)
            with cnsearch.connect(spark, config=tpch.CONFIG) as database:
                # The first search proves the keys and measures the columns of the tables it hits.
                first = measure(spark, meter, database, FIRST)
                rows.append([f"{scale:g}", f"`{FIRST}`, first search", *first])
                for query in QUERIES:
                    costs = measure(spark, meter, database, query)
                    rows.append([f"{scale:g}", f"`{query}`", *costs])
                    print(*rows[-1], file=sys.stderr)
    header = ["scale", "query", "rows matched", "networks", "jobs", "rows fetched", "shuffled (MB)"]
    header += ["task results (MB)", "Python peak (MB)", "heap after (MB)", "CPU (s)"]
    report("spark.md", "spark", header, rows)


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
