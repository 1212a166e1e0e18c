"""Queries with the answers that were meant, and how high a search puts those."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import cnsearch

RowSet = frozenset[tuple[str, frozenset[tuple[str, str]]]]


@dataclass(frozen=True)
class Topic:
    query: str
    relevant: frozenset[RowSet]

    def reciprocal_rank(self, answers: Iterable[cnsearch.Answer]) -> float:
        ranks = (rank for rank, answer in enumerate(answers, 1) if rows_of(answer) in self.relevant)
        return 1 / next(ranks, float("inf"))


def read_topics(path: Path) -> list[Topic]:
    return [
        Topic(
            topic["query"],
            frozenset(
                _row_set((row["table"], row["key"]) for row in rows) for rows in topic["relevant"]
            ),
        )
        for topic in map(json.loads, path.read_text(encoding="utf-8").splitlines())
    ]


def rows_of(answer: cnsearch.Answer) -> RowSet:
    return _row_set((row.table, row.key) for row in answer.rows)


def _row_set(rows: Iterable[tuple[str, Mapping[str, object]]]) -> RowSet:
    return frozenset(
        (table, frozenset((column, str(value)) for column, value in key.items()))
        for table, key in rows
    )
