"""A query, as the terms that an answer must hold. `parser.py` makes it from what was typed."""

from dataclasses import dataclass
from typing import NamedTuple

from cnsearch.runtime.caching import cached_property

Scope = frozenset[tuple[str, str]]
"""Pairs of a table's name and a column's name."""


class Token(NamedTuple):
    """One word to look for. It matches every word with its stem or, as a prefix, its beginning."""

    form: str
    stem: str
    is_prefix: bool = False

    def matches(self, form: str, stem: str) -> bool:
        return form.startswith(self.form) if self.is_prefix else stem == self.stem


Phrase = tuple[Token, ...]
"""Tokens that must follow one another in one cell. Most phrases have a single token."""


class Term(NamedTuple):
    text: str
    tokens: Phrase
    scope: Scope | None = None
    """The only columns in which the term counts. None means all."""
    synonyms: tuple[Phrase, ...] = ()
    is_plain: bool = True
    """Typed with no operator. Only such a term can name a table or a column, or be a stop word."""

    @property
    def phrases(self) -> tuple[Phrase, ...]:
        return (self.tokens, *self.synonyms)

    def counts_in(self, table: str, column: str) -> bool:
        return self.scope is None or (table, column) in self.scope


@dataclass(frozen=True)
class Query:
    text: str
    terms: tuple[Term, ...]
    """What an answer must hold. A set of them is a bit mask, in which term i is bit i."""
    stop_words: tuple[Term, ...] = ()
    """Stop words raise the score of a cell that holds a term too, and never block an answer."""
    excluded: tuple[Term, ...] = ()
    """No row of an answer holds one of these."""
    sequence: tuple[Term, ...] = ()
    """The terms and the stop words in the order typed, with repeats."""

    @cached_property
    def all_words(self) -> int:
        return (1 << len(self.terms)) - 1

    @cached_property
    def tokens(self) -> frozenset[Token]:
        terms = self.terms + self.stop_words + self.excluded
        return frozenset(token for term in terms for phrase in term.phrases for token in phrase)

    def spell(self, words: int) -> list[str]:
        return [term.text for number, term in enumerate(self.terms) if words >> number & 1]
