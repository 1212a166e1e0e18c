"""What a search does to a session that was lent to it, and what goes wrong."""

import os
import subprocess
import sys
import threading

import pytest

import cnsearch
from tests.support.books import KEYS, wait_for, write_tables
from tests.support.random_database import RandomDatabase
from tests.support.spark_cluster import jobs


def test_tables_are_read_afresh_and_the_session_is_left_as_it_was(spark):
    write_tables(spark)
    spark.sql("CREATE DATABASE IF NOT EXISTS attic")
    spark.sql("CREATE TABLE attic.box USING parquet AS SELECT 'Grace engine' AS label")

    def state():
        tables = spark.sql("SHOW TABLES").collect()
        cached = spark.sparkContext._jsc.getPersistentRDDs().size()
        return tables, cached, spark.conf.getAll, spark.sparkContext.getJobTags()

    before = state()
    with cnsearch.connect(spark) as database:
        assert repr(database.schema.foreign_keys) == "(book(author) → author(id),)"
        found = database.search("grace engine", max_size=2, timeout=None)
        assert [[row.table for row in a.rows] for a in found] == [["attic.box"], ["author", "book"]]
        assert state() == before
        spark.sql("INSERT INTO book VALUES (2, 'Grace and her engine', 1)")
        assert len(database.search("her", timeout=None)) == 1
        assert database.schema.tables["book"].primary_key != ("id",)  # the new row repeats it
    assert state() == before


def test_comments_are_names_and_deleted_rows_come_last(spark):
    columns = "id INT, f1 STRING COMMENT 'Surname', deleted BOOLEAN"
    spark.sql(f"CREATE TABLE t1 ({columns}) USING parquet COMMENT 'Complaints'")
    spark.sql("INSERT INTO t1 VALUES (1, 'Oduya', true), (2, 'Oduya', false)")
    with cnsearch.connect(spark) as database:
        (answer,) = database.search("complaints surname oduya", k=1, max_size=1, timeout=None)
        assert answer.rows[0].values["id"] == 2


def test_more_networks_take_no_more_jobs(spark, both):
    data = RandomDatabase(5, max_rows=12)
    database, _ = both(data.script, data.config)
    costs = []
    for query in ("amber birch cedar delta ember", "amber birch"):
        started = jobs(spark)
        stats = database.search(query, k=None, max_size=4, match="any", timeout=None).stats
        costs.append((stats.networks, stats.statements, jobs(spark) - started))
    many, few = costs
    assert many[0] > 2 * few[0] > 0
    # Only the first search has to prove the keys and measure the columns, in three jobs each.
    assert (many[1], few[1]) == (8, 6) and many[2] - 6 <= few[2] + 2 <= 27


def test_a_timeout_cancels_its_own_job_and_no_other(spark):
    def slow(rows, pause):
        return spark.range(rows, numPartitions=1).selectExpr(
            "id", f"java_method('java.lang.Thread', 'sleep', {pause}L + 0 * id) AS name"
        )

    slow(2000, 50).createOrReplaceTempView("endless")
    counted = []
    other = threading.Thread(target=lambda: counted.append(len(slow(40, 100).collect())))
    with cnsearch.connect(spark, config={"infer_keys": False}) as database:
        other.start()
        found = database.search("word", timeout=2)
    other.join()
    assert not found.complete and "time limit" in found.warnings[0]
    assert counted == [40]
    wait_for(lambda: not spark.sparkContext.statusTracker().getActiveJobsIds())


def test_an_unreadable_table_and_a_repeated_key_are_named(spark, tmp_path):
    write_tables(spark)
    spark.sql(f"CREATE TABLE broken (name string) USING parquet LOCATION '{tmp_path}'")
    (tmp_path / "part-0.parquet").write_text("This is not Parquet.")
    spark.sql("INSERT INTO author VALUES (1, 'Again')")
    for config, message in (
        (KEYS, r"cannot read the table `default`.`broken`: .*exclude_tables"),
        (KEYS | {"exclude_tables": ["broken"]}, r"key of author \(id\) is '1' in two rows"),
    ):
        with (
            cnsearch.connect(spark, config=config) as database,
            pytest.raises(cnsearch.Error, match=message) as raised,
        ):
            database.search("ada", timeout=None)
        assert "\n" not in str(raised.value)


def test_what_makes_no_sense_on_a_cluster_is_refused_before_any_job(spark):
    probing = ["single-pipelined", "global-pipelined", "skyline-sweeping", "block-pipelined"]
    reasons = dict.fromkeys(probing, "each probe is a job")
    reasons |= dict.fromkeys(["gtf", "banks", "dpbf", "distinct-core"], "one machine's memory")
    started = jobs(spark)
    with cnsearch.connect(spark) as database:
        for algorithm, reason in reasons.items():
            with pytest.raises(cnsearch.Error, match=f"{algorithm}: .*{reason}.*Use auto"):
                database.search("ada", algorithm=algorithm)
        with pytest.raises(cnsearch.Error, match="standing query"):
            database.watch("ada")
        assert not database.search("ada")
    assert jobs(spark) == started


def test_no_java(tmp_path):
    program = (
        "import cnsearch; from pyspark.sql import SparkSession\n"
        "try: cnsearch.connect(SparkSession.builder.master('local[1]'))\n"
        "except cnsearch.Error as error: print(error)"
    )
    settings = {"env": os.environ | {"JAVA_HOME": str(tmp_path)}, "text": True, "timeout": 120}
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, **settings)
    assert done.stdout.startswith("Spark needs Java, and none was found. Install Java 17")
