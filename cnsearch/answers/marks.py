"""Finding the query's terms in the cells that were just read, to check and to mark them."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from cnsearch.text.language import Language
from cnsearch.text.query import Phrase, Query, Token
from cnsearch.text.words import Word, split_words

PASSAGE_CHARACTERS = 2000
ENOUGH_MARKS = 200
"""Once a term has this many in a cell, later passages are not searched for it."""

_BOUNDARY = re.compile(r"[\s,;/、。，]")
"""No word holds one of these."""


class Mark(NamedTuple):
    start: int
    end: int
    word: int
    """The number of the term."""


class Marker:
    def __init__(self, query: Query, language: Language) -> None:
        self._query = query
        self._language = language
        self._tokens_of = cache(self._match)
        self._tokens_in = lru_cache(2**16)(self._find_tokens)

    def marks(self, text: str, table: str, column: str) -> list[Mark]:
        """In the order of the text. An excluded term is numbered -1."""
        terms = [*enumerate(self._query.terms), *((-1, term) for term in self._query.excluded)]
        phrases = [
            (number, phrase)
            for number, term in terms
            if term.counts_in(table, column)
            for phrase in term.phrases
        ]
        marks: list[Mark] = []
        counts = Counter[int]()
        for start, end in _passages(text):
            wanted = [each for each in phrases if counts[each[0]] < ENOUGH_MARKS]
            # Splitting into words is the slow part, and a document repeats its chunks.
            if len(text) > PASSAGE_CHARACTERS:
                chunks = set(_BOUNDARY.split(text[start:end]) if wanted else ())
                present = set[Token]().union(*map(self._tokens_in, chunks))
                wanted = [each for each in wanted if each[1][0] in present]
            if wanted:
                more = max(len(phrase) for _, phrase in wanted) - 1
                words = [w for w in _words(text, start, end, more) if self._tokens_of(w.form)]
                for number, phrase in wanted:
                    found = [Mark(*s, number) for s in self._spans(phrase, words) if s[0] < end]
                    counts[number] += len(found)
                    marks += found
        return sorted(marks)

    def _find_tokens(self, chunk: str) -> set[Token]:
        return set[Token]().union(*map(self._tokens_of, {w.form for w in split_words(chunk)}))

    def _match(self, form: str) -> set[Token]:
        stem = self._language.stem(form)
        return {token for token in self._query.tokens if token.matches(form, stem)}

    def _spans(self, phrase: Phrase, words: list[Word]) -> Iterator[tuple[int, int]]:
        first, *others = (
            {w.position: w for w in words if token in self._tokens_of(w.form)} for token in phrase
        )
        for position, word in first.items():
            if all(position + gap in found for gap, found in enumerate(others, 1)):
                yield word.start, others[-1][position + len(others)].end if others else word.end


def _passages(text: str) -> Iterator[tuple[int, int]]:
    start = 0
    while start < len(text):
        boundary = _BOUNDARY.search(text, start + PASSAGE_CHARACTERS)
        end = boundary.start() if boundary else len(text)
        yield start, end
        start = end


def _words(text: str, start: int, end: int, more: int) -> Iterator[Word]:
    """Those of a passage, and so many `more` for a phrase that runs over its end."""
    last = -1
    for word in split_words(text, start):
        if word.start < end:
            last = max(last, word.position)
        elif word.position > last + more:
            return
        yield word
