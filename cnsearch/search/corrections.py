"""What to make of a word that matches nothing: a misplaced space, or a slip in its spelling."""

from itertools import pairwise

from cnsearch.errors import SearchWarning
from cnsearch.matching.matches import Matches
from cnsearch.matching.spelling import nearest_words
from cnsearch.networks.network import each_word
from cnsearch.query.model import Query, Term
from cnsearch.source.snapshot import Snapshot

_MAX_CORRECTIONS = 4
_LONGEST_SPLIT = 24

_Corrections = dict[Term, tuple[Term, ...]]
"""Each new term with the typed ones that it would replace."""


def corrected(
    snapshot: Snapshot, matches: Matches, *, apply: bool
) -> tuple[Query, list[SearchWarning]]:
    """The query to search for, and a warning for each word that matches nothing."""
    query, warnings = matches.query, []
    changes: dict[Term, Term] = {}
    for number, word in enumerate(each_word(matches.missing)):
        snapshot.deadline.check()
        if (term := query.terms[word]) in changes:
            continue
        warning, code = _nothing_matches(term), "no-match"
        if term.is_plain and number < _MAX_CORRECTIONS:
            corrections, is_clear = _corrections(snapshot, query, term)
            if is_clear and apply:
                first, replaced = next(iter(corrections.items()))
                changes |= dict.fromkeys(replaced, first)
                warning += f" Searched for {first.text!r} instead."
                code = "corrected"
            elif corrections:
                warning += f" Did you mean {' or '.join(repr(each.text) for each in corrections)}?"
        warnings.append(SearchWarning(warning, code))
    sequence: list[Term] = []
    for term in query.sequence:
        if term not in changes or sequence[-1:] != [changes[term]]:
            sequence.append(changes.get(term, term))
    return snapshot.parser.assemble(query.text, sequence, query.excluded), warnings


def _nothing_matches(term: Term) -> str:
    if term.scope is not None:
        reason = "" if term.scope else " Only text, whole numbers, dates and UUIDs are searched."
        return f"Nothing matches {term.text!r} there.{reason}"
    is_quoted = len(term.tokens) > 1 and not term.is_plain
    advice = " A phrase has to stand in one cell, so try it without quotes." * is_quoted
    return f"Nothing matches {term.text!r}.{advice}"


def _corrections(snapshot: Snapshot, query: Query, term: Term) -> tuple[_Corrections, bool]:
    """Best first, and whether the first can be taken without asking."""
    if corrections := _respaced(snapshot, query, term):
        return corrections, len(corrections) == 1
    prepared = snapshot.prepared
    words, is_clear = nearest_words(
        term.text, snapshot.forms, prepared.names.forms, prepared.language
    )
    is_clear = is_clear and words[0] not in prepared.language.stop_words
    return {prepared.parser.term(word): (term,) for word in words}, is_clear


def _respaced(snapshot: Snapshot, query: Query, term: Term) -> _Corrections:
    """The word run together with a neighbour, or split in two, where some cell has it so."""
    text, make = term.text, snapshot.parser.term
    corrections: _Corrections = {}
    for left, right in pairwise(query.sequence):
        is_plain = left.is_plain and right.is_plain
        if term in (left, right) and is_plain and _may_break(left.text, right.text):
            corrections[make(left.text + right.text)] = left, right
    can_split = len(term.tokens) == 1 and len(text) <= _LONGEST_SPLIT
    for at in range(2, len(text) - 1) if can_split else ():
        if _may_break(text[:at], text[at:]):
            corrections[make(f"{text[:at]} {text[at:]}")._replace(is_plain=False)] = (term,)
    if not corrections:
        return {}
    terms = tuple(corrections)[:_LONGEST_SPLIT]
    missing = snapshot.match(Query(query.text, terms)).missing
    return {each: corrections[each] for at, each in enumerate(terms) if not missing >> at & 1}


def _may_break(left: str, right: str) -> bool:
    """A space within a number makes other numbers."""
    return not (left[-1].isdigit() and right[0].isdigit())
