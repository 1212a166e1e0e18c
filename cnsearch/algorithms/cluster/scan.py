"""A scan whose matches stay in the cluster, and the snapshot that searches them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import cast

from cnsearch.algorithms.auto.algorithm import Auto
from cnsearch.algorithms.auto.readings import AllOf, BestOfEach, OneForEachNetwork
from cnsearch.algorithms.base import Algorithm, Search
from cnsearch.algorithms.cluster.census import Census, Facts
from cnsearch.algorithms.cluster.confirm import count_forms
from cnsearch.algorithms.cluster.levels import RANKERS, Levels
from cnsearch.algorithms.cluster.matches import ClusterMatches
from cnsearch.algorithms.cluster.reader import Read, Reader
from cnsearch.answers.build import build_answers
from cnsearch.answers.model import Answer
from cnsearch.engines.base import Session
from cnsearch.engines.catalogue import Column
from cnsearch.engines.spark.engine import SparkSession
from cnsearch.matching.matcher import Lexicon, Matcher, Refreshed
from cnsearch.matching.needles import needles
from cnsearch.matching.scan import beginning_with
from cnsearch.matching.table_matches import Occurrences
from cnsearch.query.model import Query
from cnsearch.schema.model import Key, Schema, Table
from cnsearch.source.snapshot import Snapshot
from cnsearch.text.language import Language

_VALUES_SECONDS = 30
"""How long after the time limit the values of the answers may take to read. It is a job."""


class ClusterScan(Matcher):
    location = "nowhere"

    def __init__(self, language: Language) -> None:
        self._language = language
        self._facts: dict[Table, Facts] = {}

    @contextmanager
    def open(self, session: Session, schema: Schema) -> Iterator[Lexicon]:
        session = cast(SparkSession, session)
        census = Census(session, schema, self._facts)
        self._facts = census.facts
        yield _ClusterLexicon(session, census, partial(Reader, schema, self._language.name))

    def refresh(self, session: Session, schema: Schema) -> Refreshed:
        return Refreshed((), 0)

    def close(self) -> None:
        """What a search caches is released when it ends."""


class _ClusterLexicon(Lexicon):
    def __init__(self, session: SparkSession, census: Census, reader: partial[Reader]) -> None:
        self._session = session
        self._census = census
        self._reader = reader
        self.statistics = census.statistics

    def matches(self, query: Query) -> ClusterMatches:
        return ClusterMatches(self._session, self._census, self._reader(query, self.statistics))

    def occurrences(self, query: Query) -> dict[Table, Occurrences]:
        return dict(self.matches(query).occurrences)

    def forms(self, beginnings: Sequence[str], lengths: range, limit: int) -> dict[str, int]:
        reader, f = self._reader(beginning_with(beginnings), {}), self._session.functions
        if not reader.tables:
            return {}
        rows = self._census.relations.candidates(needles(reader.query, reader.language))
        count = partial(count_forms, reader, lengths)
        uses = rows.select("t", "cells").mapInArrow(count, "form string, uses long")
        totals = uses.groupBy("form").agg(f.sum("uses").alias("uses"))
        commonest = totals.orderBy(f.desc("uses"), "form").limit(limit)
        return dict(self._session.collect(commonest, "count similar words"))


@dataclass(frozen=True)
class ClusterSnapshot(Snapshot):
    _evaluated: dict[ClusterMatches, Levels] = field(default_factory=dict)

    def match(self, query: Query) -> ClusterMatches:
        return cast(_ClusterLexicon, self.lexicon).matches(query)

    def evaluate(self, search: Search, algorithm: Algorithm) -> None:
        """Any other algorithm or ranker works on a list of the matched rows, as on one machine."""
        matches, ranker = cast(ClusterMatches, search.matches), search.ranker
        is_auto = isinstance(algorithm, Auto | BestOfEach | AllOf)
        if not is_auto or (ranker is not None and type(ranker) not in RANKERS):
            return algorithm.run(search)
        if isinstance(algorithm, BestOfEach):
            search.top = OneForEachNetwork(search.options.k)
        only = algorithm.network if isinstance(algorithm, AllOf) else None
        levels = self._evaluated[matches] = Levels(search, matches, only)
        return levels.run()

    def answers(self, search: Search) -> Iterator[Answer | None]:
        matches = cast(ClusterMatches, search.matches)
        if not (trees := search.top.trees()):
            return iter(())
        matches.session.deadline.allow(_VALUES_SECONDS)
        wanted: dict[Table, set[Key]] = {}
        for tree in trees:
            for node, key in zip(tree.network.nodes, tree.keys, strict=True):
                wanted.setdefault(node.table, set()).add(key)
        texts: dict[tuple[Table, Key], dict[Column, str | None]] = {}
        values = matches.census.relations.values(wanted)
        for number, key, cells in matches.session.collect(values, "read the answers' rows"):
            table = matches.reader.tables[number]
            identity = zip(table.identity, key, strict=True)
            texts[table, tuple(key)] = dict([*identity, *zip(table.columns, cells, strict=True)])
        if levels := self._evaluated.get(matches):
            rows: dict[Table, list[Read]] = {}
            for (table, key), cells in texts.items():
                searched = [cells[column] for column in table.searched]
                rows.setdefault(table, []).append(
                    Read(key, searched, levels.importance[table, key])
                )
            # These rows are enough to mark the words and to explain the scores.
            search.matches = matches.of_rows(rows)
            for table in rows:
                search.scorer.rows(table)
        return build_answers(search, self.layout.language, texts)
