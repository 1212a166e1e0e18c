"""A query, as the terms that an answer must hold. `parser.py` makes it from what was typed."""

from dataclasses import dataclass
from typing import NamedTuple

from cnsearch.engines.catalogue import AMOUNTS, Column
from cnsearch.query.tokens import Phrase, Scope, Token, TokenSet, is_amount
from cnsearch.runtime.caching import cached_property

__all__ = ["Phrase", "Query", "Scope", "Term", "Token"]


class Term(NamedTuple):
    text: str
    tokens: Phrase
    scope: Scope | None = None
    """The only columns in which the term counts. None means all."""
    synonyms: tuple[Phrase, ...] = ()
    """Those of the configuration, and the term's other spellings. A match is never exact."""
    is_plain: bool = True
    """Typed with no operator. Only such a term can name a table or a column, or be a stop word."""

    @property
    def phrases(self) -> tuple[Phrase, ...]:
        return (self.tokens, *self.synonyms)

    def counts_in(self, table: str, column: str) -> bool:
        return self.scope is None or (table, column) in self.scope

    def accepts(self, phrase: Phrase, table: str, column: Column) -> bool:
        """Whether this one of its phrases counts in the column."""
        if column.kind in AMOUNTS and not is_amount(phrase):
            return False
        only = phrase[0].scope
        return self.counts_in(table, column.name) and (only is None or (table, column.name) in only)

    def accepts_anywhere(self, phrase: Phrase) -> bool:
        """A quick test that spares `accepts`. Only a number can be found in an amount's text."""
        return self.scope is None and phrase[0].scope is None and not phrase[0].form[0].isdigit()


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

    @cached_property
    def token_set(self) -> TokenSet:
        return TokenSet(self.tokens)

    @cached_property
    def amounts(self) -> list[tuple[Term, Phrase]]:
        """The phrases that may match a column of amounts, each with its term."""
        terms = self.terms + self.excluded
        return [(term, phrase) for term in terms for phrase in term.phrases if is_amount(phrase)]

    def spell(self, words: int) -> list[str]:
        return [term.text for number, term in enumerate(self.terms) if words >> number & 1]
