"""The stages of a search, in order."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter

from cnsearch.algorithms.auto.readings import AllOf, BestOfEach
from cnsearch.algorithms.base import Algorithm, Search, network_space, within_limit
from cnsearch.algorithms.options import Options
from cnsearch.algorithms.stats import Stats
from cnsearch.answers.candidates import CandidateNetwork, CandidateNetworks, Context
from cnsearch.answers.model import Answer
from cnsearch.answers.results import Results
from cnsearch.engines.base import Session
from cnsearch.errors import Error, LimitReached, Lost
from cnsearch.matching.matches import Matches
from cnsearch.networks.network import Network
from cnsearch.networks.registry import Generator
from cnsearch.query.model import Query
from cnsearch.ranking.base import Ranker
from cnsearch.runtime.collector import collector_paused
from cnsearch.runtime.deadline import Deadline
from cnsearch.runtime.pacing import in_order
from cnsearch.schema.model import Table
from cnsearch.search.corrections import corrected
from cnsearch.search.understanding import understand
from cnsearch.source.heartbeat import Heartbeat
from cnsearch.source.open_source import OpenSource
from cnsearch.source.snapshot import Snapshot
from cnsearch.sql.joins import Members
from cnsearch.text.wording import counted, enumerated


@dataclass(frozen=True)
class Request:
    query: str | Query
    """As it was typed, or as an earlier search understood it."""
    algorithm: Algorithm
    ranker: Ranker | None
    options: Options
    correct: bool = True


def run_search(source: OpenSource, request: Request) -> Results:
    started = perf_counter()
    request.algorithm.check(request.options, request.ranker)
    source.engine.require(request.algorithm.needs, f"the algorithm {request.algorithm.name}")
    request.algorithm.warm_up()
    deadline = Deadline(request.options.timeout)
    results = restarting(partial(_search, source, request, started, deadline))
    deadline.allow(math.inf)  # answers go back to their matches when asked to explain a score
    return results


@dataclass
class _Outcome:
    """What a search has come to so far. A limit may end it at any point."""

    query: Query
    answers: list[Answer] = field(default_factory=list)
    complete: bool = False
    warnings: list[str] = field(default_factory=list)
    stats: Stats = field(default_factory=Stats)

    def cut_by(self, limit: LimitReached) -> None:
        self.complete = False
        if str(limit) not in self.warnings:
            self.warnings.append(str(limit))


def _search(source: OpenSource, request: Request, started: float, deadline: Deadline) -> Results:
    query, parser = request.query, source.layout.parser
    outcome = _Outcome(query if isinstance(query, Query) else parser.parse(query))
    stats, warnings = outcome.stats, outcome.warnings
    try:
        with source.snapshot(deadline) as snapshot, _counting(snapshot.session, stats):
            warnings += snapshot.layout.schema.warnings + snapshot.omissions
            with stats.stage("matching"):
                parsed = outcome.query if snapshot.layout.parser is parser else None
                readings = _match(snapshot, request, parsed, warnings)
            needs_collector = request.algorithm.makes_cycles or source.engine.is_cluster
            with nullcontext() if needs_collector else collector_paused():
                _answer(source, snapshot, request, readings, outcome)
    except LimitReached as limit:
        outcome.cut_by(limit)
    stats.seconds, query = perf_counter() - started, outcome.query
    origin = _Origin(source, request, query)
    return Results(query.text, outcome.answers, outcome.complete, warnings, stats, origin)


def _answer(
    source: OpenSource,
    snapshot: Snapshot,
    request: Request,
    readings: list[Matches],
    outcome: _Outcome,
) -> None:
    """Evaluate the readings until one has trees, and make answers of those."""
    session, layout, stats = snapshot.session, snapshot.layout, outcome.stats
    shared = session, layout.schema, layout.lookups, source.workspace
    heartbeat = Heartbeat(session if source.engine.location else None)
    for matches in readings:
        outcome.query, settings = matches.query, (request.options, request.ranker)
        search = Search(*shared, matches, *settings, stats, outcome.warnings, heartbeat)
        with stats.stage("evaluation"):
            has_ended = _evaluate(snapshot, search, request.algorithm)
        if len(search.top) or not has_ended:
            break
    else:
        outcome.warnings += _why_unconnected(search, request.algorithm)
    outcome.complete = has_ended and not snapshot.omissions
    with stats.stage("values"), collector_paused():
        _read_answers(snapshot, search, outcome, was_cut=not has_ended)


@contextmanager
def _counting(session: Session, stats: Stats) -> Iterator[None]:
    try:
        yield
    finally:
        stats.sent, stats.statements = session.sent, session.statements
        stats.rows_fetched = session.rows_fetched


@dataclass(frozen=True)
class _Origin:
    source: OpenSource
    request: Request
    query: Query

    def best_of_each(self, networks: int) -> Results:
        return self._again(BestOfEach(), networks)

    def best_of(self, network: Network, k: int | None) -> Results:
        return self._again(AllOf(network), k)

    def report(self, network: Network) -> str:
        from cnsearch.answers.report import ReportWriter

        with self.source.snapshot(Deadline(self.request.options.timeout)) as snapshot:
            layout, matches = snapshot.layout, snapshot.match(self.query)
            if any(node.table not in matches.statistics for node in network.nodes):
                raise Error("The schema has changed since this search. Search again.")
            writer = ReportWriter(snapshot.session, layout.lookups, matches, layout.language)
            return writer.sql(network)

    def _again(self, algorithm: Algorithm, k: int | None) -> Results:
        options = self.request.options
        options = replace(options, k=k, max_size=options.max_size or Options.max_size)
        return run_search(self.source, Request(self.query, algorithm, self.request.ranker, options))


def list_networks(
    source: OpenSource, text: str, generate: Generator, options: Options
) -> CandidateNetworks:
    deadline = Deadline(options.timeout)
    return restarting(partial(_list_networks, source, text, generate, options, deadline))


def _list_networks(
    source: OpenSource, text: str, generate: Generator, options: Options, deadline: Deadline
) -> CandidateNetworks:
    query = source.layout.parser.parse(text)
    with source.snapshot(deadline) as snapshot:
        warnings = list(snapshot.omissions)
        matches = snapshot.match(query)
        corrected(snapshot, matches, warnings, apply=False)
        space = network_space(snapshot.layout.schema, matches, options)
        networks = list(within_limit(generate(space, deadline)))
        members: dict[tuple[Table, int], Members] = {}
        context, candidates = Context(source.engine.dialect, query, members), []
        for network in in_order(networks, lambda network: network.order, deadline):
            for table, words, _, _ in network.nodes:
                if (table, words) not in members:
                    members[table, words] = matches.members(table, words)
            candidates.append(CandidateNetwork(network, context))
    return CandidateNetworks(candidates, warnings)


def _match(
    snapshot: Snapshot, request: Request, parsed: Query | None, warnings: list[str]
) -> list[Matches]:
    """The ways to read the query. The first that has answers is taken.

    `parsed` is None if the schema has changed since, for a scope may then mean other columns.
    """
    if stale := sorted(table.name for table in snapshot.lexicon.stale):
        warnings.append(
            f"The index is out of date for {', '.join(stale)}, so answers may be missing. "
            "Refresh it with `cnsearch index` or Database.refresh()."
        )
    if isinstance(request.query, Query):
        return [snapshot.match(request.query)]
    # A word that matches nothing may be in a table that is locked.
    correct = request.correct and snapshot.layout.config.correct_spelling and not snapshot.omissions
    query = parsed or snapshot.layout.parser.parse(request.query)
    return understand(snapshot, query, warnings, correct=correct)


def _why_unconnected(search: Search, algorithm: Algorithm) -> list[str]:
    if search.matches.missing:
        return []
    size = algorithm.largest(search.options)
    within = f" within {counted(size, 'row')}" if size else ""
    warning = f"Every word matches, but nothing connects them{within}."
    larger = ["a larger maximum size"] if size else []
    looser = ["fewer words", 'match "any"'] if algorithm.matches_any else ["fewer words"]
    tries = larger + looser
    if search.matches.query.excluded:
        warning, tries = "No answer is left.", ["fewer excluded words", *tries]
    elif not search.schema.foreign_keys:
        tries = ["foreign keys in the configuration, as the database has none", *looser]
    elif any(key.is_inferred for key in search.schema.foreign_keys):
        warning += " Some keys were inferred, and `cnsearch schema` shows whether one is missing."
    return [f"{warning} Try {enumerated(tries, 'or')}."]


def _evaluate(snapshot: Snapshot, search: Search, algorithm: Algorithm) -> bool:
    """Returns whether the algorithm ran to its end."""
    if search.matches.missing and search.options.match == "all":
        return True
    try:
        snapshot.evaluate(search, algorithm)
    except LimitReached as limit:
        search.warnings.append(str(limit))
        return False
    return True


def _read_answers(snapshot: Snapshot, search: Search, outcome: _Outcome, *, was_cut: bool) -> None:
    """Best first, so that a limit leaves those that were read."""
    if not (found := len(search.top)):
        return
    deadline, changed = search.session.deadline, 0
    deadline.allow(max(deadline.remaining + deadline.overtime, deadline.overtime / 2))
    try:
        if was_cut:
            search.session.resume()
        for answer in snapshot.answers(search):
            if answer is None:
                changed += 1
            else:
                outcome.answers.append(answer)
    except LimitReached as limit:
        unread = found - changed - len(outcome.answers)
        outcome.cut_by(limit)
        search.warnings.append(
            f"{unread:,} answer(s) were left out, as there was no time to read their rows."
        )
        raise
    finally:
        if changed:
            search.warnings.append(
                f"{changed} answer(s) were left out, as their rows have changed "
                "since they were indexed. Refresh the index."
            )
