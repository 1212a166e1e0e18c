"""The stages of a search, in order."""

from time import perf_counter

from cnsearch.answers.build import build_answers
from cnsearch.answers.candidates import CandidateNetwork, Context
from cnsearch.answers.model import Answer
from cnsearch.answers.results import Results
from cnsearch.deadline import Deadline
from cnsearch.errors import LimitReached
from cnsearch.evaluate.options import Options
from cnsearch.evaluate.search import Algorithm, Search, network_space, within_limit
from cnsearch.evaluate.stats import Stats
from cnsearch.networks.registry import Generator
from cnsearch.ranking.base import Ranker
from cnsearch.snapshot import Snapshot
from cnsearch.source import OpenSource
from cnsearch.text.language import Language
from cnsearch.text.query import parse_query

_GRACE_SECONDS = 5
"""How long after the time limit the values of the answers so far may take to read."""


def run_search(
    source: OpenSource, text: str, algorithm: Algorithm, ranker: Ranker | None, options: Options
) -> Results:
    started = perf_counter()
    algorithm.check(options, ranker)
    query = parse_query(text, source.language)
    stats, warnings = Stats(), list[str]()
    try:
        with source.snapshot(Deadline(options.timeout)) as snapshot:
            session, layout = snapshot.session, snapshot.layout
            with stats.stage("matching"):
                matches = snapshot.match(query)
            search = Search(
                session,
                layout.schema,
                layout.lookups,
                source.workspace,
                matches,
                options,
                ranker,
                stats,
                warnings,
            )
            warnings += _match_warnings(search, snapshot)
            with stats.stage("evaluation"):
                complete = _evaluate(search, algorithm)
            with stats.stage("values"):
                answers = _answers(search, source.language)
            stats.sent = session.sent
            stats.statements, stats.rows_fetched = session.statements, session.rows_fetched
    except LimitReached as limit:
        answers, complete = [], False
        warnings += [str(limit)] * (str(limit) not in warnings)
    stats.seconds = perf_counter() - started
    return Results(text, answers, complete, warnings, stats)


def list_networks(
    source: OpenSource, text: str, generate: Generator, options: Options
) -> list[CandidateNetwork]:
    query = parse_query(text, source.language)
    deadline = Deadline(options.timeout)
    with source.snapshot(deadline) as snapshot:
        matches = snapshot.match(query)
        space = network_space(snapshot.layout.schema, matches, options)
        networks = sorted(within_limit(generate(space, deadline)), key=lambda n: n.order)
        used = {node[:2] for network in networks for node in network.nodes}
        members = {tuple_set: matches.members(*tuple_set) for tuple_set in used}
    context = Context(source.engine.dialect, query, members)
    return [CandidateNetwork(network, context) for network in networks]


def _match_warnings(search: Search, snapshot: Snapshot) -> list[str]:
    warnings = []
    if stale := sorted(table.name for table in snapshot.lexicon.stale):
        warnings.append(
            f"The index is out of date for {', '.join(stale)}, so answers may be missing. "
            "Refresh it with `cnsearch index` or Database.refresh()."
        )
    if missing := search.matches.query.spell(search.matches.missing):
        warnings.append(f"Nothing matches {' or '.join(map(repr, missing))}.")
    return warnings


def _evaluate(search: Search, algorithm: Algorithm) -> bool:
    """Returns whether the algorithm ran to its end."""
    if search.matches.missing and search.options.match == "all":
        return True
    try:
        algorithm.run(search)
    except LimitReached as limit:
        search.warnings.append(str(limit))
        search.session.resume()
        return False
    return True


def _answers(search: Search, language: Language) -> list[Answer]:
    trees = search.top.trees()
    search.session.deadline.allow(_GRACE_SECONDS)
    answers = build_answers(search, trees, language)
    if len(answers) < len(trees):
        search.warnings.append(
            f"{len(trees) - len(answers)} answer(s) were left out, as their rows have changed "
            "since they were indexed. Refresh the index."
        )
    return answers
