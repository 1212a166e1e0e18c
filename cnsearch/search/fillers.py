"""Leaving out the words of a question that are not what it asks for. Each is named in a warning."""

from collections.abc import Collection, Iterator

from cnsearch.errors import SearchWarning
from cnsearch.matching.matches import Matches
from cnsearch.networks.network import each_word
from cnsearch.query.model import Query, Term
from cnsearch.query.questions import COMMANDS, QUESTION_WORDS, fillers, is_question, verbs
from cnsearch.source.snapshot import Snapshot
from cnsearch.text.wording import enumerated

Shortened = tuple[Query, list[SearchWarning]]

_MOST_TRIED_SINGLY = 3


def without_request(snapshot: Snapshot, query: Query) -> Shortened:
    """Without the "list" of "list the racks", which some cell may well have by chance.

    It stays if it names a table, or if a cell has it before the same word, as "Show Me the Way".
    """
    first, *rest = query.sequence
    if not (_is_english(snapshot) and rest and first.is_plain and first.text in COMMANDS):
        return query, []
    named = snapshot.prepared.names.tables_named
    is_request = rest[0] in query.stop_words or named(rest[0])
    if not is_request or not rest[0].tokens or named(first) or not _leaves_a_term(query, [first]):
        return query, []
    if all(snapshot.matching([Term("", first.tokens + rest[0].tokens)])):
        return query, []
    return _without(snapshot, query, [first], "The query begins with the request {}")


def without_unmatched(snapshot: Snapshot, matches: Matches, typed: Query) -> Shortened:
    """Without the fillers and verbs of `typed` that match nothing."""
    query = matches.query
    missing = {query.terms[word] for word in each_word(matches.missing)}
    every = _optional(snapshot, typed) if missing else []
    dropped = [term for terms in every if missing.intersection(terms) for term in terms]
    if not (dropped and _leaves_a_term(query, dropped)):
        return query, []
    alone = [term for term in dropped if term in missing]
    reason = "Nothing matches {}" if alone == dropped else "No answer holds {}"
    return _without(snapshot, query, dropped, reason)


def without_each_optional(snapshot: Snapshot, query: Query, typed: Query) -> Iterator[Shortened]:
    """For a query with no answer: without one of the verbs and fillers of `typed`, then all."""
    asking = _optional(snapshot, typed) if is_question(typed) else _verbs(snapshot, typed)
    optional = [terms for terms in asking if terms[0] in query.terms]
    singly = optional if 1 < len(optional) <= _MOST_TRIED_SINGLY else []
    for dropped in (*singly, [term for terms in optional for term in terms]):
        if dropped and _leaves_a_term(query, dropped):
            yield _without(snapshot, query, dropped, "No answer holds {}")


def unmatched_question_words(snapshot: Snapshot, query: Query) -> list[SearchWarning]:
    """As stop words they block no answer, and only remain to be named."""
    asking = [term for term in query.stop_words if term.text in QUESTION_WORDS]
    found = snapshot.matching(asking)
    missing = [term for term, matches in zip(asking, found, strict=True) if not matches]
    return [_left_out(missing, "Nothing matches {}")] if missing else []


def _optional(snapshot: Snapshot, typed: Query) -> list[tuple[Term, ...]]:
    named = snapshot.prepared.names.tables_named
    every = fillers(typed) if _is_english(snapshot) else []
    return list(dict.fromkeys([*((t,) for t in every if not named(t)), *_verbs(snapshot, typed)]))


def _verbs(snapshot: Snapshot, typed: Query) -> list[tuple[Term, ...]]:
    """A word that names a table is taken for a noun."""
    prepared = snapshot.prepared
    every = verbs(typed, prepared.language) if _is_english(snapshot) else []
    return [terms for terms in every if not prepared.names.tables_named(terms[0])]


def _is_english(snapshot: Snapshot) -> bool:
    return snapshot.prepared.language.name == "english"


def _leaves_a_term(query: Query, dropped: Collection[Term]) -> bool:
    return any(term not in dropped for term in query.terms)


def _without(snapshot: Snapshot, query: Query, dropped: Collection[Term], reason: str) -> Shortened:
    sequence = [term for term in query.sequence if term not in dropped]
    shorter = snapshot.parser.assemble(query.text, sequence, query.excluded)
    return shorter, [_left_out(dropped, reason)]


def _left_out(terms: Collection[Term], reason: str) -> SearchWarning:
    words = list(dict.fromkeys(repr(term.text) for term in terms))
    outcome = "they were" if words[1:] else "it was"
    return SearchWarning(f"{reason.format(enumerated(words))}, so {outcome} left out.", "ignored")
