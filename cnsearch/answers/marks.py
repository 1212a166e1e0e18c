"""Finding the query's terms in the cells that were just read, to check and to mark them."""

from collections.abc import Iterator
from typing import NamedTuple

from cnsearch.text.language import Language
from cnsearch.text.query import Query, Term
from cnsearch.text.words import Word, split_words


class Mark(NamedTuple):
    start: int
    end: int
    word: int
    """The number of the term."""


class Marker:
    def __init__(self, query: Query, language: Language) -> None:
        self._query = query
        self._language = language
        self._stems: dict[str, str] = {}

    def marks(self, text: str) -> list[Mark]:
        """In the order of the text."""
        words = list(split_words(text))
        for form in {word.form for word in words} - self._stems.keys():
            self._stems[form] = self._language.stem(form)
        return sorted(
            Mark(start, end, number)
            for number, term in enumerate(self._query.terms)
            for start, end in self._spans(term, words)
        )

    def _spans(self, term: Term, words: list[Word]) -> Iterator[tuple[int, int]]:
        first, *others = (
            {
                word.position: word
                for word in words
                if token.matches(word.form, self._stems[word.form])
            }
            for token in term.tokens
        )
        for position, word in first.items():
            if all(position + gap in found for gap, found in enumerate(others, 1)):
                yield word.start, others[-1][position + len(others)].end if others else word.end
