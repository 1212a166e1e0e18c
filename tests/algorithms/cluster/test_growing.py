"""The executors' part of the evaluation, on far more databases than Spark has time for.

A dictionary delivers the messages here. `tests/spark` runs the same code on Spark.
"""

import duckdb
import pyarrow as pa
import pytest

import cnsearch
from cnsearch.algorithms.base import network_space
from cnsearch.algorithms.cluster import grower
from cnsearch.algorithms.cluster.batch_matcher import BatchMatcher
from cnsearch.algorithms.cluster.relations import step_number
from cnsearch.algorithms.cluster.summaries import ClusterPlan, LevelSummary, key_of
from cnsearch.algorithms.options import Options
from cnsearch.algorithms.top import Top
from cnsearch.matching.table_matches import EXCLUDED
from cnsearch.ranking.base import UNIT
from cnsearch.ranking.registry import find_ranker
from cnsearch.runtime.deadline import Deadline
from cnsearch.sql.scans import in_key_order
from tests.support.random_database import RandomDatabase
from tests.support.seeds import seeds

JOIN_VALUES = pa.map_(pa.int32(), pa.string())


def rows_of(snapshot, matches):
    for number, table in enumerate(schema := snapshot.schema):
        columns, found = table.fields + table.searched, matches.tables.get(table)
        read = snapshot.fetch(in_key_order(snapshot.dialect, table, columns))
        for texts in (dict(zip(columns, row, strict=True)) for row in dict.fromkeys(read)):
            key = tuple(texts[column] for column in table.identity)
            (place,) = matches.places(table, [key])
            values = {step: [texts[c] for c in step.source_columns] for step in schema.steps(table)}
            is_ranked = place >= 0 and found.importance is not None
            yield {
                "t": number,
                "key": key,
                "join_values": [
                    (step_number(s), None if None in v else str(v)) for s, v in values.items()
                ],
                "cells": [texts[column] for column in table.searched],
                "words": int(found.words[place]) if place >= 0 else found.named if found else 0,
                "refs": 2 ** (found.importance[place] / 8) - 1 if is_ranked else 0.0,
            }


def batches(rows):
    columns = {name: [row[name] for row in rows] for name in rows[0]} if rows else {}
    columns["join_values"] = pa.array(columns.get("join_values", []), JOIN_VALUES)
    return [pa.record_batch(columns)] if rows else []


def grown(database, text, ranking, options):
    with database._source.snapshot(Deadline()) as snapshot:
        schema, query = snapshot.schema, snapshot.parser.parse(text)
        matches = snapshot.match(query)
        rows = [row for row in rows_of(snapshot, matches) if row["words"] != EXCLUDED]
        holders = {(t, w): matches.holders(t, w) for t, m in matches.tables.items() for w in m.hits}
    matcher = BatchMatcher(schema, "english", query, matches.statistics, holders)
    plan = ClusterPlan(
        matcher, find_ranker(ranking), network_space(schema, matches, options), options.k, Top
    )
    summary, lines = LevelSummary(plan), []
    for level in range(options.max_size // 2 + 1):
        own = {(line["t"], tuple(line["key"])): line for line in lines if line["key"]}
        sent = {}
        for line in lines:
            sent.setdefault((line["step"], line["value"]), []).append(line)
        for row in rows:
            mine = own.get((row["t"], row["key"]), {"score": 0, "importance": 0})
            row |= {"score": mine["score"], "importance": mine["importance"]}
            row["messages"] = [
                line for join_value in row["join_values"] for line in sent.get(join_value, ())
            ]
        reached = [row for row in rows if row["messages" if level else "words"]]
        for part in map(batches, (reached[::2], reached[1::2])):
            made = grower.advance(plan, level, None, part) if level else grower.start(plan, part)
            for line in (line for batch in made for line in batch.to_pylist()):
                summary.absorb(line["summary"]) if line["summary"] else lines.append(line)
    return [
        (summary.score(network, tree) / UNIT, network, [key_of(row) for row in tree])
        for network, tree in summary.trees()
    ]


@pytest.mark.parametrize("seed", seeds(range(600, 612), quick=4))
def test_the_pruned_top_k_is_that_of_auto_with_its_ties(seed):
    data = RandomDatabase(seed, max_rows=24)
    with duckdb.connect() as connection:
        connection.execute(data.script)
        with cnsearch.connect(connection, config=data.config) as database:
            for query in (data.query(), data.query(), data.query_with_operators()):
                rng = data.random
                ranking = rng.choice(["default", "default", "size", "discover2"])
                size = rng.randint(4, 7 if len(query.split()) < 3 else 5)
                options = Options(
                    rng.choice([1, 2, 3, 10]), size, rng.choice(["all", "all", "any"])
                )
                expected = database.search(query, ranking=ranking, **vars(options))
                found = grown(database, query, ranking, options)
                assert found == list(map(described, expected)), (query, ranking, options)


def described(answer):
    shown = [row._display for row in answer.rows]
    keys = [tuple(each.texts[column] for column in each.table.identity) for each in shown]
    return answer.score, answer._network, keys
