"""`or`: two or more neighbouring words, phrases or conditions as one term."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from cnsearch.query.model import Phrase, Term


class Clause(NamedTuple):
    """What stands between two spaces of a query, or in quotes, with its terms."""

    text: str
    terms: tuple[Term, ...]
    is_excluded: bool = False

    @property
    def is_or(self) -> bool:
        return self.text.lower() == "or"


class Run(NamedTuple):
    """Neighbouring clauses, of which `sides` are joined by `or`. Most runs are a single clause."""

    clauses: list[Clause]
    sides: list[Clause]

    @property
    def text(self) -> str:
        return " ".join(clause.text for clause in self.clauses)


def runs_of_or(clauses: Sequence[Clause], is_stop_word: Callable[[Term], bool]) -> Iterator[Run]:
    """Stop words after `or` are passed over, as in "with asthma or with anemia"."""
    at = 0
    while at < len(clauses):
        first, sides = at, [clauses[at]]
        while at + 2 < len(clauses) and clauses[at + 1].is_or and not sides[0].is_or:
            later = range(at + 2, len(clauses))
            telling = (n for n in later if not all(map(is_stop_word, clauses[n].terms)))
            is_code = all(map(is_stop_word, sides[-1].terms))  # as in "grade a or b"
            at = at + 2 if is_code else next(telling, at + 2)
            sides.append(clauses[at])
        at += 1
        yield Run(list(clauses[first:at]), sides)


def either(sides: Sequence[Term]) -> Term:
    """The term that a row holds if it holds any of `sides`."""
    phrases = [_scoped(phrase, side) for side in sides for phrase in side.phrases]
    first, *others = dict.fromkeys(phrases) or [()]
    return Term(
        " or ".join(side.text for side in sides),
        first,
        synonyms=tuple(others),
        is_plain=False,
        tests=tuple(dict.fromkeys(test for side in sides for test in side.tests)),
        sides=tuple(sides),
    )


def _scoped(phrase: Phrase, side: Term) -> Phrase:
    """The sides may differ in their scopes, so each phrase carries its own."""
    if side.scope is None:
        return phrase
    own = phrase[0].scope
    return (phrase[0]._replace(scope=side.scope if own is None else own & side.scope), *phrase[1:])
