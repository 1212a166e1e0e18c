"""A private Spark for tests and benchmarks. It listens on loopback only, and has no web pages."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

QUICK_START = {
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseParallelGC -Xms1g "
    "-XX:ReservedCodeCacheSize=256m -XX:MetaspaceSize=512m",
    "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1",
    "spark.sql.codegen.wholeStage": "false",
    "spark.sql.codegen.factoryMode": "NO_CODEGEN",
}
"""For tiny tables, where compiling takes longer than it saves."""

_LOOPBACK = "127.0.0.1"


@contextmanager
def local_spark(
    folder: Path, master: str = "local[2]", settings: Mapping[str, object] = {}
) -> Iterator[Any]:
    import pyspark
    from pyspark.sql import SparkSession

    if not shutil.which("java") and "JAVA_HOME" not in os.environ:
        raise RuntimeError("Spark needs Java 17. On Debian, install openjdk-17-jre-headless.")
    root = str(Path(__file__).parents[2])
    os.environ |= {"SPARK_LOCAL_IP": _LOOPBACK, "SPARK_LOCAL_HOSTNAME": _LOOPBACK}
    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_DIRS": str(folder)}
    # `local-cluster` starts executors from these.
    os.environ |= {"SPARK_HOME": str(Path(pyspark.__file__).parent), "SPARK_SCALA_VERSION": "2.13"}
    defaults = {
        "spark.plugins": "",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.host": _LOOPBACK,
        "spark.driver.bindAddress": _LOOPBACK,
        "spark.executorEnv.PYTHONPATH": root,
        "spark.sql.shuffle.partitions": 2,
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        "spark.log.level": "OFF",
    }
    spark = SparkSession.builder.master(master).config(map=defaults | dict(settings)).getOrCreate()
    try:
        yield spark
    finally:
        spark.stop()


def as_views(spark: Any, folder: Path) -> None:
    for file in sorted(folder.glob("*.parquet")):
        spark.read.parquet(str(file)).createOrReplaceTempView(f"`{file.stem}`")


def jobs(spark: Any) -> int:
    """How many have been started so far."""
    return int(spark.sparkContext._jsc.sc().dagScheduler().numTotalJobs())
