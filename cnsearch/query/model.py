"""A query, as the terms that an answer must hold. `parser.py` makes it from what was typed."""

from dataclasses import dataclass
from typing import NamedTuple

from cnsearch.engines.catalogue import AMOUNTS, Column
from cnsearch.errors import SearchWarning
from cnsearch.query.conditions.model import Condition
from cnsearch.query.tokens import Phrase, Scope, Token, TokenSet, is_amount
from cnsearch.runtime.caching import cached_property

__all__ = ["Phrase", "Query", "Scope", "Term", "Token"]

MAX_TERMS = 32


class TableTest(NamedTuple):
    """A condition on the rows of the table with this name."""

    table: str
    condition: Condition
    is_of_referent: bool = False
    """Whether it was written on a reference, as `manager=jane` is, and so is about another row."""


class Term(NamedTuple):
    text: str
    tokens: Phrase
    """Empty for a term that is only a condition."""
    scope: Scope | None = None
    """The only columns in which the term counts. None means all."""
    synonyms: tuple[Phrase, ...] = ()
    """Those of the configuration, and the term's other spellings. A match is never exact."""
    is_plain: bool = True
    """Typed with no operator. Only such a term can name a table or a column, or be a stop word."""
    tests: tuple[TableTest, ...] = ()
    """A row that passes one of these holds the term, whatever its words."""
    sides: "tuple[Term, ...]" = ()
    """The terms that `or` has joined into this one. Their phrases and tests are its own."""

    @property
    def phrases(self) -> tuple[Phrase, ...]:
        return (self.tokens, *self.synonyms) if self.tokens else ()

    def is_typed(self, phrase: Phrase) -> bool:
        """Whether this one of its phrases is as it was typed, and no synonym."""
        return phrase is self.tokens or any(
            [token.form for token in phrase] == [token.form for token in side.tokens]
            for side in self.sides
        )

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
    warnings: tuple[SearchWarning, ...] = ()
    """About what looks like an operator and was read as words. Only `Parser.parse` sets these."""
    or_spans: tuple[str, ...] = ()
    """The parts of `text` that are words joined by `or`, and may also be a title."""
    equality_spans: tuple[str, ...] = ()
    """The parts of `text` that are conditions with `=`, and may also be pasted from a log."""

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

    @cached_property
    def tests(self) -> dict[str, dict[int, tuple[Condition, ...]]]:
        """By table name and by word, the conditions of which a row must meet one to hold it."""
        found: dict[str, dict[int, tuple[Condition, ...]]] = {}
        for word, term in enumerate(self.terms):
            for table, condition, _ in term.tests:
                by_word = found.setdefault(table, {})
                by_word[word] = (*by_word.get(word, ()), condition)
        return found

    @cached_property
    def required(self) -> dict[str, list[int]]:
        """By table name, sets of words. A row that has no word of one of the sets is excluded.

        A condition on just one table holds for every row of it in an answer. Two values of one
        column, as in `genre=rock genre=jazz`, can only be in two rows, so they share a set.
        """
        sets: dict[str, dict[object, int]] = {}
        referents: dict[str, int] = {}
        for word, term in enumerate(self.terms):
            tables = {test.table for test in term.tests}
            for table in {test.table for test in term.tests if test.is_of_referent}:
                referents[table] = referents.get(table, 0) | 1 << word
            if len(tables) == 1 and not term.tokens and not term.tests[0].is_of_referent:
                first, own = term.tests[0].condition, sets.setdefault(tables.pop(), {})
                shared = first.column if first.is_choice and not term.sides else word
                own[shared] = own.get(shared, 0) | 1 << word
        return {t: [mask | referents.get(t, 0) for mask in own.values()] for t, own in sets.items()}

    def tested_columns(self, table: str, words: int = -1) -> tuple[Column, ...]:
        tests = self.tests.get(table, {}).items()
        conditions = (each for word, some in tests if words >> word & 1 for each in some)
        return tuple(dict.fromkeys(column for each in conditions for column in each.columns))

    def spell(self, words: int) -> list[str]:
        return [term.text for number, term in enumerate(self.terms) if words >> number & 1]
