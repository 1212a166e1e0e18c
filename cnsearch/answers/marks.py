"""Finding the query's terms in the cells that were just read, to check and to mark them."""

from collections.abc import Iterator
from typing import NamedTuple

from cnsearch.text.language import Language
from cnsearch.text.query import Phrase, Query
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

    def marks(self, text: str, table: str, column: str) -> list[Mark]:
        """In the order of the text. An excluded term is numbered -1."""
        words = list(split_words(text))
        for form in {word.form for word in words} - self._stems.keys():
            self._stems[form] = self._language.stem(form)
        terms = [*enumerate(self._query.terms), *((-1, term) for term in self._query.excluded)]
        return sorted(
            Mark(start, end, number)
            for number, term in terms
            if term.counts_in(table, column)
            for phrase in term.phrases
            for start, end in self._spans(phrase, words)
        )

    def _spans(self, phrase: Phrase, words: list[Word]) -> Iterator[tuple[int, int]]:
        first, *others = (
            {w.position: w for w in words if token.matches(w.form, self._stems[w.form])}
            for token in phrase
        )
        for position, word in first.items():
            if all(position + gap in found for gap, found in enumerate(others, 1)):
                yield word.start, others[-1][position + len(others)].end if others else word.end
