"""The first stage: from a query to its tuple sets, in the light of the database's own words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from cnsearch.errors import SearchWarning
from cnsearch.matching.matches import Matches
from cnsearch.query.model import Query, Term
from cnsearch.search.codes import with_sex_codes
from cnsearch.search.corrections import corrected
from cnsearch.search.fillers import (
    unmatched_question_words,
    without_each_optional,
    without_request,
    without_unmatched,
)
from cnsearch.search.numbers import with_amounts, with_groups_joined
from cnsearch.search.operators import (
    about_operators,
    as_words,
    with_nearest_columns,
    with_sides_corrected,
)
from cnsearch.source.snapshot import Snapshot


@dataclass(frozen=True)
class Understanding:
    alternatives: Sequence[Matches]
    """Of the query, after those of a stricter one if some of its stop words are a name."""
    warnings: Sequence[SearchWarning] = ()


def understand(
    snapshot: Snapshot, typed: Query, *, correct: bool, adapt: bool = False
) -> Understanding:
    """`correct` allows another word in a word's place. `adapt` allows leaving fillers out, and
    reading numbers and codes as today's rows suggest.

    Words that stand around "or" in one cell are tried before it is an operator.
    """
    usual = _understand(snapshot, typed, correct, adapt)
    if (title := as_words(snapshot, typed, typed.or_spans)) is None:
        return usual
    first = _understand(snapshot, title, correct, adapt)
    warnings = dict.fromkeys([*first.warnings, *usual.warnings])
    return Understanding([*first.alternatives, *usual.alternatives], list(warnings))


def _understand(snapshot: Snapshot, typed: Query, correct: bool, adapt: bool) -> Understanding:
    query = with_nearest_columns(snapshot, with_groups_joined(snapshot, typed) if adapt else typed)
    query, mended = with_sides_corrected(snapshot, query, apply=correct)
    matches, dropped = _adapted(snapshot, query, typed) if adapt else (snapshot.match(query), [])
    warnings = [*about_operators(snapshot, typed), *mended, *dropped]
    if matches.missing:
        query, unmatched = corrected(snapshot, matches, apply=correct)
        matches, warnings = _again(snapshot, matches, query), warnings + unmatched
    return _with_names(snapshot, matches, warnings)


def loosened(
    snapshot: Snapshot, first: Understanding, typed: Query, *, adapt: bool
) -> Iterator[Understanding]:
    """What else to try, in turn, if every word matches and yet there is no answer."""
    matches = first.alternatives[-1]
    if (pasted := as_words(snapshot, typed, typed.equality_spans)) is not None:
        message = "No answer meets the conditions, so those that a cell spells were read as words."
        other = understand(snapshot, pasted, correct=False)
        yield replace(other, warnings=[SearchWarning(message, "bad-condition"), *other.warnings])
    if matches.missing or not adapt:
        return
    if (query := with_amounts(snapshot, matches, matches.query.all_words)) != matches.query:
        yield Understanding([snapshot.match(query)], first.warnings)
    for shorter, dropped in without_each_optional(snapshot, query, typed):
        yield _with_names(snapshot, snapshot.match(shorter), [*first.warnings, *dropped])


def _adapted(snapshot: Snapshot, query: Query, typed: Query) -> tuple[Matches, list[SearchWarning]]:
    """Without fillers, and with unmatched words also tried as amounts and as codes."""
    query, warnings = without_request(snapshot, query)
    warnings += unmatched_question_words(snapshot, query)
    matches = snapshot.match(query)
    if matches.missing:
        query, dropped = without_unmatched(snapshot, matches, typed)
        matches, warnings = _again(snapshot, matches, query), warnings + dropped
        matches = _again(snapshot, matches, with_amounts(snapshot, matches, matches.missing))
        matches = _again(snapshot, matches, with_sex_codes(snapshot, matches))
    return matches, warnings


def _again(snapshot: Snapshot, matches: Matches, query: Query) -> Matches:
    return matches if query == matches.query else snapshot.match(query)


def _with_names(
    snapshot: Snapshot, matches: Matches, warnings: Sequence[SearchWarning]
) -> Understanding:
    if matches.missing or not (names := list(_names_of_stop_words(snapshot, matches))):
        return Understanding([matches], warnings)
    sequence = [
        next((name for run, name in names if term in run), term) for term in matches.query.sequence
    ]
    stricter = snapshot.parser.assemble(matches.query.text, sequence, matches.query.excluded)
    return Understanding([snapshot.match(stricter), matches], warnings)


def _names_of_stop_words(snapshot: Snapshot, matches: Matches) -> Iterator[tuple[list[Term], Term]]:
    """Runs of stop words that fill a whole cell, such as a band's name, each with its phrase.

    A single one has to be typed in capitals, for "in" and "of" are codes in many databases.
    """
    query = matches.query
    capitals = set() if query.text.isupper() else set(query.text.split())
    for is_stop_word, terms in groupby(query.sequence, query.stop_words.__contains__):
        run = list(terms) if is_stop_word else []
        parts = [run[a:b] for a in range(len(run)) for b in range(min(len(run), a + 6), a, -1)]
        for part in parts:
            text = " ".join(term.text for term in part)
            if len(part) > 1 or (len(text) > 1 and text.upper() in capitals):
                name = snapshot.parser.term(text)._replace(is_plain=False)
                if matches.fills_a_cell(name):
                    yield part, name
                    break
