"""The stages of a search, in order."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter
from typing import TypeVar

from cnsearch.answers.candidates import CandidateNetwork, CandidateNetworks, Context
from cnsearch.answers.model import Answer
from cnsearch.answers.results import Results
from cnsearch.corrections import corrected
from cnsearch.deadline import Deadline
from cnsearch.errors import Error, LimitReached, Lost
from cnsearch.evaluate.auto.readings import AllOf, BestOfEach
from cnsearch.evaluate.options import Options
from cnsearch.evaluate.search import Algorithm, Search, network_space, within_limit
from cnsearch.evaluate.stats import Stats
from cnsearch.matching.matches import Matches
from cnsearch.networks.network import Network
from cnsearch.networks.registry import Generator
from cnsearch.ranking.base import Ranker
from cnsearch.snapshot import Snapshot
from cnsearch.source import OpenSource
from cnsearch.text.query import Query
from cnsearch.text.wording import counted, enumerated
from cnsearch.understanding import understand

T = TypeVar("T")

_RESTARTS = 2
_GRACE_SECONDS = 5
"""How long after the time limit the values of the answers so far may take to read."""


@dataclass(frozen=True)
class Request:
    query: str | Query
    """As it was typed, or as an earlier search understood it."""
    algorithm: Algorithm
    ranker: Ranker | None
    options: Options
    correct: bool = True


def run_search(source: OpenSource, request: Request) -> Results:
    started, deadline = perf_counter(), Deadline(request.options.timeout)
    return restarting(partial(_search, source, request, started, deadline))


def restarting(attempt: Callable[[], T]) -> T:
    """Start over, with a new snapshot, if the engine loses the one that `attempt` has taken."""
    for _ in range(_RESTARTS):
        with suppress(Lost):
            return attempt()
    return attempt()


def _search(source: OpenSource, request: Request, started: float, deadline: Deadline) -> Results:
    request.algorithm.check(request.options, request.ranker)
    source.engine.require(request.algorithm.needs, f"the algorithm {request.algorithm.name}")
    query, parser = request.query, source.layout.parser
    query = query if isinstance(query, Query) else parser.parse(query)
    stats, warnings = Stats(), list[str]()
    try:
        with source.snapshot(deadline) as snapshot:
            warnings += snapshot.layout.schema.warnings + snapshot.omissions
            with stats.stage("matching"):
                parsed = query if snapshot.layout.parser is parser else None
                readings = _match(snapshot, request, parsed, warnings)
            session, layout = snapshot.session, snapshot.layout
            shared = session, layout.schema, layout.lookups, source.workspace
            for matches in readings:
                search = Search(*shared, matches, request.options, request.ranker, stats, warnings)
                with stats.stage("evaluation"):
                    complete = _evaluate(snapshot, search, request.algorithm)
                if len(search.top) or not complete:
                    break
            else:
                warnings += _why_unconnected(search, request.algorithm)
            complete = complete and not snapshot.omissions
            with stats.stage("values"):
                answers = _answers(snapshot, search)
            query, stats.sent = matches.query, session.sent
            stats.statements, stats.rows_fetched = session.statements, session.rows_fetched
    except LimitReached as limit:
        answers, complete = [], False
        warnings += [str(limit)] * (str(limit) not in warnings)
    stats.seconds = perf_counter() - started
    return Results(query.text, answers, complete, warnings, stats, _Origin(source, request, query))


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
        networks = sorted(within_limit(generate(space, deadline)), key=lambda n: n.order)
        used = {node[:2] for network in networks for node in network.nodes}
        members = {tuple_set: matches.members(*tuple_set) for tuple_set in used}
    context = Context(source.engine.dialect, query, members)
    return CandidateNetworks([CandidateNetwork(each, context) for each in networks], warnings)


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
    correct = request.correct and snapshot.layout.config.correct_spelling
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
        search.session.resume()
        return False
    return True


def _answers(snapshot: Snapshot, search: Search) -> list[Answer]:
    trees = search.top.trees()
    search.session.deadline.allow(_GRACE_SECONDS)
    answers = snapshot.answers(search, trees)
    if len(answers) < len(trees):
        search.warnings.append(
            f"{len(trees) - len(answers)} answer(s) were left out, as their rows have changed "
            "since they were indexed. Refresh the index."
        )
    return answers
