"""Finding the query's terms in cells, to check that a row still matches and to highlight them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from cnsearch.engines.catalogue import Column
from cnsearch.matching.needles import needles
from cnsearch.query.model import Phrase, Query, Token
from cnsearch.query.tokens import steps_through
from cnsearch.runtime.caching import cached_property
from cnsearch.runtime.groups import grouped
from cnsearch.text.language import Language
from cnsearch.text.words import Word, split_words

PASSAGE_CHARACTERS = 2000
"""A longer cell is searched in passages of about this length."""
ENOUGH_MARKS = 200
"""Once a term has this many marks in a cell, later passages are not searched for that term."""

_BOUNDARY = re.compile(r"[\s;、。，]|[,/](?![0-9])")
"""Characters where they are in no word, so a text may be split at any of them."""


class Mark(NamedTuple):
    """Where a term stands in a cell's searchable text, in characters."""

    start: int
    end: int
    word: int
    """The number of the term."""


class _Tokens(dict[str, set[Token]]):
    """A cache: for a word's form, the tokens of the query that match it."""

    def __init__(self, query: Query, language: Language) -> None:
        self._tokens = query.token_set
        self._language = language

    def __missing__(self, form: str) -> set[Token]:
        tokens = self[form] = self._tokens.matching(form, self._language.stem(form))
        return tokens

    def in_chunk(self, chunk: str) -> set[Token]:
        return set[Token]().union(*[self[word.form] for word in split_words(chunk)])


_Wanted = list[tuple[int, Phrase]]
"""Phrases, each with the number of its term."""


class Marker:
    def __init__(self, query: Query, language: Language) -> None:
        self._terms = [*enumerate(query.terms), *((-1, term) for term in query.excluded)]
        self._tokens_of = _Tokens(query, language)
        self._needles = needles(query, language)

    def marks(self, text: str, table: str, column: Column) -> list[Mark]:
        """The marks in the order of the text. An excluded term is numbered -1."""
        if self._needles is not None and text.isascii():
            plain = text.lower().replace("'", "")
            if not any(map(plain.__contains__, self._needles)):
                return []
        phrases = [
            (number, phrase)
            for number, term in self._terms
            for phrase in term.phrases
            if term.accepts(phrase, table, column)
        ]
        if len(text) > PASSAGE_CHARACTERS:
            return sorted({*self._in_document(text, phrases)})
        return sorted({*self._in_passage(split_words(text), len(text), phrases)}) if phrases else []

    def _in_document(self, text: str, phrases: _Wanted) -> Iterator[Mark]:
        counts = Counter[int]()
        for start, end in _passages(text):
            wanted = [each for each in phrases if counts[each[0]] < ENOUGH_MARKS]
            # Splitting into words is the slow part, and a document repeats its chunks.
            chunks = set(_BOUNDARY.split(text[start:end]) if wanted else ())
            present = set[Token]().union(*map(self._tokens_in, chunks))
            if wanted := [each for each in wanted if each[1][0] in present]:
                more = max(_most_words(phrase) for _, phrase in wanted) - 1
                marks = self._in_passage(_words(text, start, end, more), end, wanted)
                counts.update(mark.word for mark in marks)
                yield from marks

    def _in_passage(self, words: Iterable[Word], end: int, phrases: _Wanted) -> list[Mark]:
        if not (found := [word for word in words if self._tokens_of[word.form]]):
            return []
        return [
            Mark(*span, number)
            for number, phrase in phrases
            for span in self._spans(phrase, found)
            if span[0] < end
        ]

    @cached_property
    def _tokens_in(self) -> Callable[[str], set[Token]]:
        return lru_cache(2**16)(self._tokens_of.in_chunk)

    def _spans(self, phrase: Phrase, words: list[Word]) -> Iterator[tuple[int, int]]:
        if phrase[0].by == "pieces":
            yield from _spans_in_pieces(phrase[0].form, words)
            return
        # Backwards, so that a word that matches whole is marked whole, and not just in a part.
        first, *others = (
            {w.position: w for w in reversed(words) if token in self._tokens_of[w.form]}
            for token in phrase
        )
        for position, word in first.items():
            if all(position + gap in found for gap, found in enumerate(others, 1)):
                yield word.start, others[-1][position + len(others)].end if others else word.end


def _spans_in_pieces(identifier: str, words: list[Word]) -> Iterator[tuple[int, int]]:
    """The runs of words that spell the identifier."""
    by_form = grouped((word.form, word) for word in words)
    starts: dict[tuple[int, int], int] = {}  # by characters spelled and the next word's position
    for spelled, form in steps_through(identifier, by_form):
        for word in by_form[form]:
            if (start := starts.get((spelled, word.position)) if spelled else word.start) is None:
                continue
            starts[spelled + len(form), word.position + 1] = start
            if spelled + len(form) == len(identifier):
                yield start, word.end


def _most_words(phrase: Phrase) -> int:
    return len(phrase[0].form) if phrase[0].by == "pieces" else len(phrase)


def _passages(text: str) -> Iterator[tuple[int, int]]:
    start = 0
    while start < len(text):
        boundary = _BOUNDARY.search(text, start + PASSAGE_CHARACTERS)
        end = boundary.start() if boundary else len(text)
        yield start, end
        start = end


def _words(text: str, start: int, end: int, more: int) -> Iterator[Word]:
    """The words of a passage, and the next `more` words, for a phrase that runs over its end."""
    last = -1
    for word in split_words(text, start):
        if word.start < end:
            last = max(last, word.position)
        elif word.position > last + more:
            return
        yield word
