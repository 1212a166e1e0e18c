"""Looking the words of the clauses up, with the corrections that a search makes."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from cnsearch.interpret.clauses import Clause, Clauses, Word, is_wanted
from cnsearch.query.model import Term
from cnsearch.search.understanding import understand
from cnsearch.source.snapshot import Snapshot


def with_matches(snapshot: Snapshot, clauses: Clauses, text: str) -> Clauses:
    """With the words looked up, slips corrected, and the fillers of a question left out."""
    sequence, prepared = clauses.sequence, snapshot.prepared
    terms = [each.term for each in sequence if isinstance(each, Word) and is_wanted(each)]
    if not terms:
        return clauses
    are_stop_words = all(term.text in prepared.language.stop_words for term in terms)
    if are_stop_words and len(terms) < len(sequence) and _are_plain(terms, text):
        return replace(clauses, sequence=tuple(each for each in sequence if not is_wanted(each)))
    typed, correct = snapshot.parser.assemble(text, terms, ()), prepared.config.correct_spelling
    understood = understand(snapshot, typed, correct=correct, adapt=True)
    matches = understood.alternatives[0]
    return Clauses(
        tuple(_with_terms(sequence, typed.sequence, matches.query.sequence)),
        clauses.left_out,
        (*clauses.warnings, *understood.warnings),
        matches,
    )


def _are_plain(terms: Sequence[Term], text: str) -> bool:
    """Whether stop words only link conditions. In capitals they may be a name or a code."""
    return all(term.is_plain and term.text.upper() not in text.split() for term in terms)


def _with_terms(
    sequence: Sequence[Clause], old: Sequence[Term], new: Sequence[Term]
) -> list[Clause]:
    """The sequence, whose wanted words were `old`, with the `new` ones in their places."""
    meant: list[Sequence[Term]] = [() for _ in old]
    for _, start, end, first, last in SequenceMatcher(None, old, new, False).get_opcodes():
        if end - start == last - first:
            meant[start:end] = [[term] for term in new[first:last]]
        else:
            at = min(start, len(old) - 1)
            meant[at] = [*meant[at], *new[first:last]]
    terms, changed = iter(meant), list[Clause]()
    for clause in sequence:
        if isinstance(clause, Word) and is_wanted(clause):
            changed += [replace(clause, term=term) for term in next(terms)]
        else:
            changed.append(clause)
    return changed
